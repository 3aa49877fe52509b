"""A batch at a glance, against the record, and against another batch."""

import csv
import io
import json
from datetime import UTC, datetime, timedelta

import pytest
from pytest import approx
from python_calamine import CalamineWorkbook

import kcrv
from testbed.deployment import command, drain
from testbed.tables import CO60, VOLUME
from tests.support.continuing import RA_223
from tests.support.record import bipm_xml, degree, degrees, group, imported, release, submission
from tests.support.workflow import VALUES, cast, published

HEADER = "designation,published,measurand,unit,reference,u_reference,lab,D,U,d_unit,u,in_kcrv"
RECORD = f"""{HEADER}
CCM.M-K1,2004,,mg,10.00,0.10,PTB,100,400,µg,0.2,true
CCM.M-K1,2004,,mg,10.00,0.10,NPL,-100,400,µg,0.2,true
CCM.M-K1,2004,,mg,10.00,0.10,NRC,900,800,µg,0.4,true
CCM.M-K1,2004,,mg,10.00,0.10,VSL,-300,450,µg,0.2,false
CCL-K1,2001,1 mm,nm,5.0,2.0,PTB,1,8,,4,true
CCL-K1,2001,1 mm,nm,5.0,2.0,NPL,-3,8,,4,true
CCL-K1,2001,2 mm,nm,7.0,2.0,PTB,1,8,,4,true
CCL-K1,2001,2 mm,nm,7.0,2.0,NPL,-3,8,,,true
CCL-K1,2001,3 mm,nm,7.0,2.0,PTB,1,8,,4,true
CCT-K1,1999,,mK,,,PTB,1,8,,4,true
"""


@pytest.fixture
def users(sign_up):
    return cast(sign_up)


def run(deployment, user, **request):
    queued = user.post("/reevaluations", json={"method": "procedure-a"} | request)
    assert queued.status_code == 202, queued.text
    drain(deployment.backend)
    return f"/batches/{queued.json()['id']}"


def shifts(user, path, **query):
    rows = user.get(f"{path}/shifts", params=query).raise_for_status().json()["items"]
    return {" ".join(filter(None, (e["designation"], e["measurand"]))): e for e in rows}


def sent(deployment, user, files, **fields):
    named = [("file", each) for each in files.items()]
    batch = user.post("/batches", files=named, data=fields).raise_for_status().json()["id"]
    drain(deployment.backend)
    return f"/batches/{batch}"


def test_the_record_is_evaluated_again_and_stays_as_it_is(deployment, users, app):
    imported(users["office"], RECORD)
    user, before = users["outsider"], degrees(app.test_client())
    path = run(deployment, user, method="mean")
    found = shifts(user, path)
    assert list(found)[:2] == ["CCM.M-K1", "CCL-K1 1 mm"]
    mass = found["CCM.M-K1"]
    assert (mass["edition"], mass["published"], mass["skipped"]) == ("2004", 10, None)
    assert (mass["value"], mass["shift"]) == approx((10.3, 3))
    assert (mass["changed"], mass["now_discrepant"]) == (["NRC"], [])
    assert found["CCL-K1 1 mm"]["shift"] == approx(-0.5)
    assert "the result of NPL is not known" in found["CCL-K1 2 mm"]["skipped"]
    assert "two" in found["CCL-K1 3 mm"]["skipped"]
    assert "no reference value" in found["CCT-K1"]["skipped"]
    batch = user.get(path).json()
    assert (batch["status"], batch["counts"]["skipped"]) == ("succeeded", 1)
    assert degrees(app.test_client()) == before
    assert user.get("/comparisons").json()["total"] == 0
    assert "CCM.M-K1: 3.00" in user.get(f"{path}/shifts", params={"format": "svg"}).text
    assert users["NPL"].get(f"{path}/shifts").status_code == 404
    table = user.poll(mass["evaluation_id"])["comparison_id"]
    user.post(f"/comparisons/{table}/evaluations", json={}).raise_for_status()
    user.delete(path).raise_for_status()
    assert [each["id"] for each in user.get("/comparisons").json()["items"]] == [table]


def test_a_selection_and_an_excluded_institute(deployment, users):
    imported(users["office"], RECORD)
    user = users["NPL"]
    assert list(shifts(user, run(deployment, user, area="m"))) == ["CCM.M-K1"]
    path = run(
        deployment, user, designations=["ccm.m - k1", "CCL-K1"], options={"exclude": ["NRC"]}
    )
    found = shifts(user, path)
    assert [found[name]["value"] for name in ("CCM.M-K1", "CCL-K1 1 mm")] == approx([10, 4])


@pytest.mark.parametrize(
    ("request_", "cause"),
    [
        ({"area": "X"}, "no area 'X'"),
        ({"area": "RI"}, "no such comparison"),
        ({"designations": ["CCM.M-K2"]}, "CCM.M-K1"),
        ({"method": "decker"}, "cannot be run over the record"),
        ({"options": {"exclude": ["PBT"]}}, "PBT"),
        ({"options": {"trails": 5}}, "trails"),
    ],
)
def test_a_mistaken_request_queues_nothing(users, request_, cause):
    imported(users["office"], RECORD)
    answer = users["NPL"].post("/reevaluations", json={"method": "procedure-a"} | request_)
    assert (answer.status_code, cause in answer.text) == (422, True), answer.text
    assert users["NPL"].get("/batches").json()["total"] == 0


def test_it_can_be_held_cancelled_and_run_again(deployment, users):
    imported(users["office"], RECORD)
    user, evening = users["NPL"], datetime.now(UTC) + timedelta(hours=5)
    path = run(deployment, user, area="M", not_before=evening.isoformat())
    assert shifts(user, path)["CCM.M-K1"]["skipped"] == "its evaluation is queued"
    user.post(f"{path}/cancel")
    user.post(f"{path}/retry", params={"cancelled": True}).raise_for_status()
    drain(deployment.backend)
    assert user.get(path).json()["status"] == "queued"


def test_the_bipms_submissions_are_used(deployment, users):
    rows = group(degree("NPL", "0.21", "0.52"), degree("POLATOM", "0.53", "0.42"))
    results = [submission(lab, year, x, u) for lab, (x, u, year) in RA_223.items()]
    file = bipm_xml(release(2022, rows, value="54.53"), submissions=results)
    imported(users["office"], file)
    path = run(deployment, users["NPL"], method="power-moderated-mean")
    (found,) = shifts(users["NPL"], path).values()
    (expected,) = kcrv.evaluate(file.encode(), "power-moderated-mean").measurands
    assert (found["value"], found["u"]) == (expected.reference.value, expected.reference.u)
    assert (found["published"], found["u_published"], found["unit"]) == (54530, 170, "kBq")
    assert found["changed"] == ["POLATOM"]


def test_the_results_of_an_older_file_are_not_taken_for_a_later_edition(deployment, users):
    results = [submission(lab, year, x, u) for lab, (x, u, year) in RA_223.items()]
    imported(users["office"], bipm_xml(release(2022), submissions=results))
    imported(users["office"], RECORD.replace("CCM.M-K1,2004", "BIPM.RI(II)-K1.Xx-1,2024"))
    path = run(deployment, users["NPL"], area="RI", method="mean")
    assert shifts(users["NPL"], path)["BIPM.RI(II)-K1.Xx-1"]["value"] == approx(10.3)


def test_our_own_edition_does_not_move_by_its_own_method_and_no_draft_shows(deployment, users):
    first = published(deployment, users, "CCM.M-K1", typed_by_pilot=["NPL"])
    link = {"method": "decker", "options": {"correlation": 0, "linking": ["PTB"]}}
    beneath = first.view()["drafts"][-1]["evaluation_id"]
    published(deployment, users, "SIM.M.M-K1", cipm_evaluation_id=beneath, **link)
    first.do("pilot", "correct", reason="A slip.")
    first.do("pilot", "submit", lab="NPL", results="value,u\n800,1", replaces=1, reason="A slip.")
    first.issue()
    found = shifts(users["outsider"], run(deployment, users["outsider"]))
    mean = sum(map(float, VALUES.values())) / 4
    assert (found["CCM.M-K1"]["value"], found["CCM.M-K1"]["shift"]) == (approx(mean), 0)
    assert found["CCM.M-K1"]["changed"] == []
    assert "linked" in found["SIM.M.M-K1"]["skipped"]


def test_it_uses_nothing_that_the_public_cannot_read(deployment, users):
    office = users["office"]
    imported(office, RECORD)
    details = {"name": "N", "country": "C", "is_signatory": False}
    office.put("/institutes/NRC", json=details).raise_for_status()
    office.post("/office/published/CCL-K1/withdraw", json={"edition": "2001", "notice": "Void."})
    found = shifts(users["NPL"], run(deployment, users["NPL"]))
    mass = found["CCM.M-K1"]
    assert "NRC" not in users["NPL"].get(f"/evaluations/{mass['evaluation_id']}/result").text
    assert "have not signed" in mass["warnings"][0]
    assert "withdrawn" in found["CCL-K1"]["skipped"]


def test_a_summary_has_a_row_for_each_measurand_and_keeps_text_as_text(deployment, user):
    several = b"measurand,lab,value,u\n=a,A,1,.1\n=a,B,1.1,.1\nb,A,1,.1\nb,@B,2,.1\nb,C,1,.1"
    files = {"v.csv": VOLUME.read_bytes(), "bad.csv": b"lab,value\nA,1", "=s.csv": several}
    path = sent(deployment, user, files, method="procedure-a")
    volume, bad, a, b = user.get(f"{path}/summary").json()["items"]
    (expected,) = kcrv.evaluate(VOLUME, "procedure-a").measurands
    assert (volume["value"], volume["u"]) == (expected.reference.value, expected.reference.u)
    assert (volume["p"], volume["consistent"]) == (expected.consistency.p, True)
    assert (bad["status"], bad["value"], bool(bad["error"])) == ("failed", None, True)
    assert (a["measurand"], a["discrepant"], b["consistent"]) == ("=a", [], False)
    assert "@B" in b["discrepant"]
    assert b["warnings"]
    text = user.get(f"{path}/summary", params={"format": "csv"}).content.decode("utf-8-sig")
    rows = list(csv.DictReader(io.StringIO(text)))
    assert (rows[2]["name"], float(rows[0]["value"])) == ("'=s.csv", volume["value"])
    book = io.BytesIO(user.get(f"{path}/summary", params={"format": "xlsx"}).content)
    cells = CalamineWorkbook.from_filelike(book).get_sheet_by_index(0).to_python()
    assert (cells[3][1:3], cells[1][5]) == (["=s.csv", "=a"], approx(volume["value"]))


def test_two_batches_are_compared_table_by_table(deployment, user, sign_up):
    table = b"lab,value,u\nA,1,.1\nB,1.1,.1\nC,3,1"
    files = {"v.csv": VOLUME.read_bytes(), "t.csv": table, "only.csv": table + b"1"}
    first = sent(deployment, user, files, method="procedure-a")
    files = {"renamed.csv": table, "v.csv": VOLUME.read_bytes().replace(b"5.60", b"5.61")}
    second = sent(deployment, user, files, method="mean")
    found = shifts(user, second, against=first.rpartition("/")[2])
    before, after = (
        kcrv.evaluate(table, m).measurands[0].reference for m in ("procedure-a", "mean")
    )
    assert list(found) == ["renamed.csv", "v.csv", "only.csv"]
    assert found["renamed.csv"]["shift"] == approx((after.value - before.value) / before.u)
    assert found["renamed.csv"]["warnings"][:1] != found["v.csv"]["warnings"][:1]
    assert "not the same results" in found["v.csv"]["warnings"][0]
    assert found["only.csv"]["skipped"] == "only the other batch has it"
    assert user.get(f"{second}/shifts").status_code == 409
    stranger = sign_up()
    own = sent(deployment, stranger, files, method="mean")
    assert stranger.get(f"{own}/shifts", params={"against": first[-32:]}).status_code == 404


@pytest.mark.system
def test_the_commands_with_real_workers(service, tmp_path):
    imported(service.user(office=True), RECORD.replace("CC", "SIM."))
    env, reports = service.user().env, [tmp_path / f"r.{each}" for each in ("pdf", "xlsx", "png")]
    flags = ["--method", "procedure-b", "--trials", 20_000, "--designation", "SIM.M.M-K1"]
    done = command("reevaluate", *flags, "--json", *(f"--report={e}" for e in reports), env=env)
    (row,) = map(json.loads, done.stdout.splitlines())
    assert (done.returncode, row["designation"], row["skipped"]) == (0, "SIM.M.M-K1", None)
    assert row["shift"] == approx((row["value"] - 10) / 0.1)
    assert [each.read_bytes()[1:4] for each in reports] == [b"PDF", b"K\x03\x04", b"PNG"]

    (tmp_path / "bad.csv").write_text("lab,value,U\nA,1,2\nB,2,2")
    files = VOLUME, CO60, tmp_path / "bad.csv"
    summary = tmp_path / "summary.csv"
    done = command("submit", *files, "--method", "procedure-a", "--summary", summary, env=env)
    assert (done.returncode, len(summary.read_text().splitlines())) == (2, 4)
    assert len(done.stdout.splitlines()) < 12
    assert "5.670" in done.stdout
    batch = done.stderr.split("Queued as ")[1][:32]
    mended = command("retry", batch, "--entry", "bad.csv", "--input-k", 2, env=env)
    assert mended.returncode == 0, mended.stderr
    assert command("result", batch, "--wait", "--full", env=env).returncode == 0
    other = command("submit", VOLUME, "--method", "mean", "--no-wait", env=env).stdout.strip()
    compared = command("result", other, "--wait", "--against", batch, env=env)
    assert "Measurands compared: 1." in compared.stdout
