"""`kcrv import` against a running service, and what visitors may cost its workers."""

import json

import pytest

from testbed.deployment import Deployment, command
from testbed.servers import wait_for
from tests.support.record import HEADER, TABLE
from tests.support.workflow import PDF, cast, published

pytestmark = pytest.mark.system


def test_each_file_goes_in_or_is_refused_by_itself_and_a_large_one_on_a_worker(service, tmp_path):
    rows = "".join(
        f"CCT-K{n // 100},2001,K,273.16,0.01,Lab{n % 100},0.01,0.02\n" for n in range(12_000)
    )
    others = rows.replace("CCT", "CCL")
    files = {
        "CCM.M-K1 2011.pdf": PDF,
        "table.csv": TABLE.encode(),
        "large.csv": f"{HEADER}\n{rows}".encode(),
        "large and bad.csv": f"{HEADER}\n{others}CCL-K0,2001,,,,A,1,-1".encode(),
    }
    for name, content in files.items():
        (tmp_path / name).write_bytes(content)
    office = service.user(office=True)
    done = command("import", *files, "absent.csv", "--json", env=office.env, cwd=tmp_path)
    outcomes = [json.loads(line)["outcome"] for line in done.stdout.splitlines()]
    assert [each and (each["degrees"], each["reports"]) for each in outcomes] == [
        (4, 0),
        (12_000, 0),
        None,
        None,
        (0, 1),
    ]
    assert (done.returncode, "row 12002, column 'U'" in done.stderr) == (2, True)
    assert service.log.read_text().count('"task": "import"') >= 1
    assert service.get("/api/v1/degrees").json()["total"] == 12_004
    refused = command("import", "table.csv", env=service.user().env, cwd=tmp_path)
    assert (refused.returncode, "the registry's office" in refused.stderr) == (1, True)


# Python runs this as it starts. It holds a PDF up, however fast the machine is.
GATE = """
import os, sys, time
while sys.orig_argv[-1].endswith("typesetter.py") and os.path.exists(__file__):
    time.sleep(0.05)
"""


def test_the_only_worker_leaves_a_visitors_report_for_a_users_evaluation(monkeypatch, tmp_path):
    monkeypatch.setattr("services.reports.retrieval._is_short", lambda *given: False)
    gate = tmp_path / "sitecustomize.py"
    gate.write_text(GATE)
    with Deployment(own_redis=True, sweep_seconds=0.2) as deployment:
        transport = deployment.in_this_process()
        users = cast(lambda **fields: deployment.user(transport, **fields))
        path = f"/registry/{published(deployment, users, 'CCM.M-K4').id}/report?format=pdf"
        assert users["outsider"].get(path).status_code == 202
        deployment.worker(env={"PYTHONPATH": str(tmp_path)})
        wait_for(
            lambda: (
                'kcrv_tasks{state="running"} 1'
                in users["outsider"].get(f"{deployment.url}/metrics").text
            )
        )
        evaluation = users["NPL"].queue(b"lab,value,u\nA,1,1\nB,2,1", "procedure-a")
        assert users["NPL"].ended(evaluation)["status"] == "succeeded"
        assert "task gave way" in deployment.log.read_text()
        assert users["outsider"].get(path).status_code == 202
        gate.unlink()
        wait_for(lambda: users["outsider"].get(path).status_code == 200, 200)
