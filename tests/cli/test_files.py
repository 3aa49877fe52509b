"""Reading and reporting, by command and in the service."""

import json

import pytest

import kcrv
from testbed.deployment import command
from testbed.servers import wait_for
from testbed.tables import AG110M, LAMPS, VOLUME

MESSY = "Wer;Wert / ml;U / µl\nPTB;5,600;340\nNPL;5,590;440\n"


def test_check_shows_how_pasted_text_was_read():
    flags = ["--column", "lab=Wer", "--input-k", 2, "--decimal", "comma"]
    shown = command("check", "-", *flags, input=MESSY).stdout
    assert "separated by semicolons" in shown
    assert "'U / µl' as U (k = 2) in µl" in shown
    assert shown.splitlines()[-1].split() == ["NPL", "5.59", "0.22"]


def test_evaluate_writes_reports_but_never_over_its_input(tmp_path):
    table = tmp_path / "volume.csv"
    table.write_bytes(VOLUME.read_bytes())
    assert (
        command(
            "evaluate", table, "--report", tmp_path / "a.pdf", "--report", tmp_path / "a.svg"
        ).returncode
        == 0
    )
    assert (tmp_path / "a.pdf").read_bytes().startswith(b"%PDF")
    assert "<svg" in (tmp_path / "a.svg").read_text()
    assert command("evaluate", table, "--report", table).returncode == 2
    assert table.read_bytes() == VOLUME.read_bytes()


def test_the_api_takes_the_readers_options(service):
    user = service.user()
    assert user.upload(MESSY.encode()).status_code == 422
    stored = user.upload(
        MESSY.encode("cp1252"),
        columns=["lab=Wer", "value=B"],
        input_k="2",
        decimal=",",
        encoding="cp1252",
    )
    clean = kcrv.read(b"lab,value,u,unit\nPTB,5.6,0.17,ml\nNPL,5.59,0.22,ml")
    assert stored.json()["input_sha256"] == clean.sha256


def test_evaluate_and_submit_say_in_one_line_what_they_inferred(service, tmp_path):
    (table := tmp_path / "Ag-110m.csv").write_bytes(AG110M)
    flags = [table, "--method", "power-moderated-mean", "--json"]
    local = command("evaluate", *flags)
    remote = command("submit", *flags, env=service.user().env)
    assert local.stdout == remote.stdout
    for done in (local, remote):
        (line,) = [line for line in done.stderr.splitlines() if "Converted or inferred" in line]
        assert ("'A' holds the values" in line, "'KCRV' says who" in line) == (True, True)


@pytest.mark.system
def test_a_short_report_comes_at_once_and_a_long_one_from_a_worker(service, tmp_path):
    user = service.user()
    short, long = (
        user.queue(VOLUME),
        user.queue(
            LAMPS.read_bytes()
            + b"".join(
                line.replace(b"300 nm", b"1000 nm")
                for line in LAMPS.read_bytes().splitlines(True)
                if line.startswith(b"300")
            ),
            "weighted-mean-cutoff",
            pilot="PILOT",
        ),
    )
    user.ended(short)
    page = user.get(f"/evaluations/{short}/report")
    assert (page.status_code, page.headers["Content-Type"]) == (200, "text/html; charset=utf-8")
    assert user.get(f"/evaluations/{short}/report?format=svg&figure=spectrum").status_code == 422
    assert service.user().get(f"/evaluations/{short}/report").status_code == 404
    for verb, what in (("result", short), ("submit", VOLUME)):
        book = tmp_path / f"{verb}.xlsx"
        assert command(verb, what, "--report", book, env=user.env).returncode == 0
        assert book.read_bytes().startswith(b"PK")
    assert not command("result", short, "--report", tmp_path / "a.html", env=user.env).returncode
    assert "Confidential: Draft A" in (tmp_path / "a.html").read_text()
    unfit = command("submit", VOLUME, "--doe-unit", "mK", env=user.env)
    assert (unfit.returncode, "Reference value" in unfit.stdout) == (2, True)

    user.ended(long)
    path = f"/evaluations/{long}/report?format=pdf"
    assert (user.get(path).status_code, user.get(path).headers["Retry-After"]) == (202, "1")
    wait_for(lambda: user.get(path).status_code != 202, pause=0.5)
    assert user.get(path).content.startswith(b"%PDF")
    assert user.poll(long)["status"] == "succeeded"


def test_a_report_overwrites_no_file_that_the_command_reads(tmp_path):
    (claims := tmp_path / "claims.csv").write_text("lab,U\nL1,0.5\n")
    done = command("evaluate", VOLUME, "--cmc", claims, "--report", claims)
    assert (done.returncode, claims.read_text()) == (2, "lab,U\nL1,0.5\n")


@pytest.mark.system
def test_a_saved_recipe_reads_a_whole_batch(tmp_path):
    recipe, files = tmp_path / "recipe.json", [tmp_path / f"{n}.csv" for n in range(2)]
    files[0].write_text(MESSY, encoding="utf-8")
    files[1].write_text(MESSY.replace("340", "680"), encoding="utf-8")
    flags = ["--column", "lab=Wer", "--input-k", 2, "--decimal", "comma"]
    assert command("check", files[0], *flags, "--save-recipe", files[0]).returncode == 2
    assert command("check", files[0], *flags, "--save-recipe", recipe).returncode == 0
    done = command("submit", "--embedded", "--json", "--recipe", recipe, *files)
    results = map(json.loads, done.stdout.splitlines())
    assert [each["measurands"][0]["unilateral"][0]["u_x"] for each in results] == [0.17, 0.34]
