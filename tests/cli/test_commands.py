import json
import os
import signal
import subprocess

import psutil
import pytest

from testbed.deployment import KCRV, Deployment, command
from testbed.servers import wait_for
from testbed.tables import CO60, VOLUME, document


def alive(processes):
    return [p for p in processes if p.is_running() and p.status() != psutil.STATUS_ZOMBIE]


def test_evaluate_prints_a_rounded_table_or_the_document():
    table = command("evaluate", VOLUME).stdout
    assert "Reference value       5.670" in table
    assert "C7 5.96 0.14 0.29 0.24 1.20 discrepant" in " ".join(table.split())
    flags = ["--trials", "1e4", "--seed", 3, "--exclude", "RC", "--option", "use_dof=false"]
    printed = command("evaluate", CO60, "--json", *flags).stdout
    assert printed == document(CO60, trials=10_000, seed=3, exclude=["RC"], use_dof=False) + "\n"


def test_bad_input_is_exit_2_with_every_fault(tmp_path):
    (tmp_path / "bad.csv").write_text("lab,value,u\nA,1,0\nB,x,1\n")
    done = command("evaluate", tmp_path / "bad.csv", "--method", "magic")
    assert (done.returncode, done.stdout) == (2, "")
    places = [line.split(": ")[1] for line in done.stderr.splitlines()]
    assert places == [
        "option 'method'",
        "row 2, column 'u' (cell C2)",
        "row 3, column 'value' (cell B3)",
    ]


def test_methods_lists_options_with_their_defaults():
    assert all(name in command("methods").stdout for name in ("auto", "elster"))
    described = command("methods", "procedure-b").stdout
    assert "--option estimator=median|weighted-mean|mean" in described
    assert "The default is 1000000." in described
    assert "did you mean 'procedure-b'" in command("methods", "procedure_b").stderr


def test_help_is_whole_and_offers_only_what_applies():
    assert "..." not in command("-h").stdout.partition("Commands:")[2]
    assert "--method" in command("evaluate", "-h").stdout
    assert "--method" not in command("compare", "-h").stdout


def test_the_shell_completes_a_methods_name():
    words = {"COMP_WORDS": "kcrv evaluate --method mand", "COMP_CWORD": "3"}
    env = os.environ | words | {"_KCRV_COMPLETE": "complete_bash"}
    assert subprocess.run([KCRV], env=env, capture_output=True).stdout == b"mandel-paule\n"


@pytest.mark.system
def test_a_user_from_a_fresh_home_submits_and_is_revoked(tmp_path):
    home = {"KCRV_HOME": str(tmp_path / "new" / "home")}
    assert command("user", "add", "pilot", "--lab", "PTB", env=home).stdout.startswith("kcrv_")
    again = command("user", "add", "pilot", env=home)
    assert (again.returncode, again.stderr) == (
        1,
        "error: there is a user called 'pilot' already\n",
    )
    assert command("user", "revoke", "pilot", env=home).returncode == 0


@pytest.mark.system
def test_embedded_submit_leaves_nothing_behind(tmp_path):
    env = os.environ | {"TMPDIR": str(tmp_path), "HOME": str(tmp_path)}
    arguments = [KCRV, "submit", "--embedded", "--json", VOLUME, CO60]
    process = subprocess.Popen(arguments, env=env, stdout=subprocess.PIPE, stderr=subprocess.PIPE)
    family = wait_for(
        lambda: len(found := psutil.Process(process.pid).children(True)) >= 6 and found
    )
    printed, progress = process.communicate()
    assert process.returncode == 0, progress
    assert [json.loads(line) for line in printed.splitlines()] == [
        json.loads(document(each)) for each in (VOLUME, CO60)
    ]
    assert b"100 %" in progress
    assert alive(family) == []
    assert list(tmp_path.iterdir()) == []


@pytest.mark.parametrize(
    "stop",
    [
        "Ctrl-C",
        *(
            pytest.param(stop, marks=pytest.mark.system)
            for stop in ("hang-up", "SIGTERM", "SIGKILL")
        ),
    ],
)
@pytest.mark.system
def test_serve_takes_all_its_processes_with_it(stop, request):
    before = signal.signal(signal.SIGHUP, signal.SIG_DFL)  # under nohup, it would rightly stay
    request.addfinalizer(lambda: signal.signal(signal.SIGHUP, before))
    with Deployment() as deployment:
        process = deployment.serve(workers=1)
        family = psutil.Process(process.pid).children(recursive=True)
        assert len(family) == 5  # Redis, and a master and a child of Celery and of gunicorn
        if stop in ("Ctrl-C", "hang-up"):
            os.killpg(process.pid, signal.SIGINT if stop == "Ctrl-C" else signal.SIGHUP)
        else:
            process.send_signal(getattr(signal, stop))
        if stop == "SIGKILL":
            wait_for(lambda: not alive(family))
        else:
            assert process.wait(60) == 0
            assert alive(family) == []
            assert "Traceback" not in deployment.log.read_text()


def test_the_api_page_loads_nothing_from_elsewhere(service):
    page = service.get("/docs").text
    assert "//" not in page
    assert "SwaggerUIBundle" in service.get("/docs/swagger-ui-bundle.js").text
