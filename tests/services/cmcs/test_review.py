"""Ties, verdicts, suggestions and downloads, and who sees them."""

import csv
import io
import math

import pytest
from pytest import approx
from python_calamine import CalamineWorkbook

from services.tables import now
from testbed.site import signed_in
from tests.support import lamps
from tests.support.cmcs import GAUGES, LIST, evidence, load, reviewed, tie
from tests.support.record import bipm_xml, degree, group, imported, release, submission
from tests.support.workflow import Run, published


def verdicts(user, **query):
    return {code: each["verdict"] for code, each in reviewed(user, **query).items()}


def test_each_verdict_follows_from_the_ties_and_the_chosen_age(npl):
    assert set(verdicts(npl).values()) == {"no-evidence"}
    tie(npl, "G1", "ccl - k1", "1 mm", "100 mm")
    (long,) = tie(npl, "G2", "CCL-K1", "500 mm", match="partial", note="By comparison.")
    found = reviewed(npl)
    assert list(verdicts(npl).items()) == [
        ("G2", "undecided"),
        ("V1", "no-evidence"),
        ("G1", "supported"),
    ]
    at_100 = evidence(found["G1"])[1]
    assert (at_100["U_claimed"], at_100["U_min"]) == approx((math.hypot(20, 20), 26.8))
    assert (at_100["unit"], at_100["level"]) == ("nm", "100 mm")
    assert evidence(found["G2"])[0]["needs"] == "claimed"

    details = {"match": "partial", "note": "By comparison.", "claimed": "0,11 µm"}
    stated = npl.put(f"/cmcs/ties/{long}", json=details).json()
    assert (stated["verdict"], stated["caveats"]) == (
        "supported",
        ["Only partial matches support it."],
    )
    for years, verdict in ((3, "supported"), (2, "no-recent-evidence")):
        npl.put("/cmcs/settings", json={"evidence_years": years}).raise_for_status()
        assert verdicts(npl)["G1"] == verdict
    assert npl.get("/cmcs").json()["counts"]["no-recent-evidence"] == 2
    assert list(verdicts(npl, verdict="no-evidence")) == ["V1"]
    assert list(verdicts(npl, q="LONG gauge", area="l", comparison="CCL-K1")) == ["G2"]
    npl.delete(f"/cmcs/ties/{long}").raise_for_status()
    assert verdicts(npl)["G2"] == "no-evidence"


def test_one_recent_failure_outweighs_support_and_an_old_one_is_a_caveat(npl, users):
    imported(users["office"], GAUGES.format(now().year - 8, 60).replace("CCL-K1", "CCL-K2"))
    tie(npl, "G1", "CCL-K1", "100 mm")
    tie(npl, "G1", "CCL-K2", "100 mm")
    assert verdicts(npl)["G1"] == "not-supported"
    npl.put("/cmcs/settings", json={"evidence_years": 5})
    assert verdicts(npl)["G1"] == "supported"
    assert "too old to count" in reviewed(npl)["G1"]["caveats"][0]


@pytest.mark.parametrize(
    ("change", "status", "cause"),
    [
        ({"measurand": "100mm"}, 422, "did you mean '100 mm'"),
        ({"comparison": "CCL-K9"}, 404, "final report"),
        ({"cmc": "G9"}, 404, "CMC G9"),
        ({"match": "partial"}, 422, "how the match is partial"),
        ({"claimed": "1,500 nm"}, 422, "a number and its unit"),
        ({"reported": "-1 nm"}, 422, "above zero"),
        ({"measurand": "1 mm"}, 409, "already"),
    ],
)
def test_ties_are_made_all_or_none(npl, change, status, cause):
    first = {"cmc": "G1", "comparison": "CCL-K1", "measurand": "1 mm", "match": "exact"}
    answer = npl.post(
        "/cmcs/ties", json={"ties": [first, first | {"measurand": "100 mm"} | change]}
    )
    assert (answer.status_code, cause in answer.text) == (status, True), answer.text
    assert reviewed(npl)["G1"]["ties"] == []


def suggested(user, **query):
    items = user.get("/cmcs/suggestions", params=query).raise_for_status().json()["items"]
    return {
        each["cmc"]["code"]: [
            (own["measurand"], len(own["reasons"])) for own in each["suggestions"]
        ]
        for each in items
    }


def test_suggestions_go_by_area_unit_and_range_and_tie_nothing(npl, users):
    imported(users["office"], GAUGES.format(2020, 5).replace("CCL-K1", "CCEM-K1"))
    assert suggested(npl) == {"G1": [("1 mm", 4), ("100 mm", 4)], "G2": [("500 mm", 4)]}
    assert all(each["ties"] == [] for each in reviewed(npl).values())
    tie(npl, "G1", "CCL-K1", "1 mm")
    assert suggested(npl, cmc="G1") == {"G1": [("100 mm", 4)]}
    assert suggested(npl, cmc="G1", comparison="CCL-K1") == {"G1": [("100 mm", 4), ("500 mm", 0)]}


def test_the_bipms_file_has_the_laboratorys_u_among_its_submissions(users):
    year, office, own = now().year, users["office"], users["NPL"]
    degrees = group(degree("NPL", "0.20", "0.60"), degree("NRC", "0.1", "0.6"))
    sent = [submission("NPL", year - 15, "133000", "350"), submission("PTB", year, "132700", "200")]
    imported(office, bipm_xml(release(year, degrees), submissions=sent), name="a.xml")
    cmcs = "code,area,nuclide,lower,upper,range unit,U,unit\nA,RI,Xx-1,1,500,kBq/g,0.6,%"
    for lab in ("NPL", "NRC"):
        load(users[lab], cmcs)
        assert suggested(users[lab]) == {"A": [("", 2)]}
        (made,) = tie(users[lab], "A", "BIPM.RI(II)-K1.Xx-1", "")
    (known,), (unknown,) = (evidence(reviewed(each)["A"]) for each in (own, users["NRC"]))
    assert (known["outcome"], known["U_min"]) == ("supports", approx(100 * 0.7 / 133))
    assert (known["year"], known["is_recent"], unknown["year"]) == (year - 15, False, year)
    assert (unknown["outcome"], unknown["U_min"]) == ("open", None)
    assert unknown["U_min_to"] == approx(100 * math.sqrt(3) * 0.6 / 132.9)
    stated = users["NRC"].put(f"/cmcs/ties/{made}", json={"match": "exact", "reported": "350 kBq"})
    assert stated.json()["verdict"] == "supported"


def test_our_own_edition_gives_what_its_page_of_claims_gives(deployment, users):
    run = published(deployment, users, "CCM.M-K4")
    load(users["NIM"], "code,U_rel,upper\nA,1e-6,1e4")
    tie(users["NIM"], "A", run.id, "")
    (found,) = evidence(reviewed(users["NIM"])["A"])
    (advice,) = run.do("NIM", "claims", claims=[{"U_rel": 1e-6}])["verdicts"]
    assert advice["cmc"]["verdict"] == "unsupported"
    assert (found["outcome"], found["U_min"] * 731.4141) == (
        "fails",
        approx(advice["cmc"]["U_min"]),
    )

    beyond = run.do("NRC", "claims", claims=[{"U": 1, "lower": 1, "upper": 2}])
    assert "cover no result" in beyond["warnings"][0]

    run.do("NIM", "report-error", text="A typing error.")
    after = reviewed(users["NIM"])["A"]
    assert after["verdict"] == "no-evidence"
    assert "reported an error" in evidence(after)[0]["caveats"][0]


def test_lamps_take_a_relative_claim(deployment, users):
    run = lamps.collect(Run(deployment, users, **lamps.PROTOCOL)).advance("final")
    advice = run.do("NPL", "claims", claims="U_rel / %\n5")["verdicts"][0]
    load(users["NPL"], "code,range unit,U_rel / %\nA,W/m²,5")
    tie(users["NPL"], "A", run.id, advice["measurand"])
    (found,) = evidence(reviewed(users["NPL"])["A"])
    assert (found["U_min"], found["unit"]) == (approx(100 * advice["cmc"]["U_min"]), "%")


def test_a_renamed_institute_keeps_its_evidence_and_its_cmcs_to_itself(npl, users, sign_up):
    tie(npl, "G1", "CCL-K1", "1 mm")
    users["office"].post("/institutes/NPL/rename", json={"acronym": "NEW"}).raise_for_status()
    assert verdicts(npl)["G1"] == "supported"
    newcomer = sign_up(lab="NEW")
    assert verdicts(newcomer) == {}
    load(newcomer)
    tie(newcomer, "G1", "CCL-K1", "1 mm")
    assert verdicts(newcomer)["G1"] == "supported"


def test_a_reviewer_reads_for_as_long_as_it_is_shown_and_changes_nothing(npl, users):
    (made,) = tie(npl, "G1", "CCL-K1", "1 mm")
    paths = ["/cmcs?lab=NPL", "/cmcs/table?lab=NPL", f"/cmcs/{reviewed(npl)['G1']['id']}"]

    def statuses(who):
        return {users[who].get(path).status_code for path in paths}

    unknown = npl.put("/cmcs/settings", json={"evidence_years": 10, "reviewers": ["nobody"]})
    assert unknown.status_code == 422
    npl.put("/cmcs/settings", json={"evidence_years": 10, "reviewers": ["reviewer"]})
    assert statuses("reviewer") == {200}
    assert {each for who in ("pilot", "admin", "office") for each in statuses(who)} == {404}
    assert users["reviewer"].delete(f"/cmcs/ties/{made}").status_code == 403
    npl.put("/cmcs/settings", json={"evidence_years": 10})
    assert statuses("reviewer") == {404}


def test_downloads_and_pages_have_the_evidence_and_keep_text_as_text(npl, app):
    load(npl, LIST.replace("Volume", "=1+1 <b>"))
    tie(npl, "G1", "CCL-K1", "1 mm", "500 mm", note="@note <i>")
    rows = list(csv.DictReader(io.StringIO(npl.get("/cmcs/table").content.decode("utf-8-sig"))))
    assert [(row["code"], row["outcome"]) for row in rows] == [
        ("G2", ""),
        ("V1", ""),
        ("G1", "supports"),
        ("G1", "void"),
    ]
    assert (float(rows[2]["U_min"]), rows[2]["note"]) == (approx(19.7), "'@note <i>")
    assert "outside the CMC's range" in rows[3]["caveats"]
    assert all("own formula" in row["basis"] for row in rows)
    book = CalamineWorkbook.from_filelike(io.BytesIO(npl.get("/cmcs/table?format=xlsx").content))
    assert book.get_sheet_by_index(0).to_python()[2][:2] == ["V1", "=1+1 <b>"]
    page = signed_in(app, "NPL").get("/cmcs").text
    assert "&lt;b&gt;" in page
    assert "<i>" not in page
