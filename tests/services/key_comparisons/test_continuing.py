"""Continuing comparisons: results come at any time, and each edition adds them to the last."""

import csv
import json
import math
from datetime import UTC, datetime, timedelta
from pathlib import Path

import pytest
from pytest import approx

import kcrv
from kcrv.evaluation.bundle import reproduce
from services.key_comparisons import store
from testbed.deployment import drain
from tests.support.continuing import PUBLISHED, RA_223, Series
from tests.support.record import (
    bipm_xml,
    degree,
    degrees,
    group,
    imported,
    release,
    send,
    submission,
)
from tests.support.workflow import LABS, Run, attached, cast

YEAR = datetime.now(UTC).year


@pytest.fixture
def users(sign_up):
    return cast(sign_up)


@pytest.fixture
def public(app):
    return app.test_client()


@pytest.fixture
def series(deployment, users):
    """With one edition."""
    run = Series(deployment, users)
    for lab, value in (("PTB", 10.0), ("NPL", 10.2), ("NRC", 9.7)):
        run.send(lab, value, 0.2, "2015")
    run.publish()
    return run


def current(public):
    return {row["lab"]: row for row in degrees(public, current="true")}


def figures(public):
    return {lab: (row["d"], row["U"]) for lab, row in current(public).items()}


def evaluated(*results, **options):
    rows = [{"lab": lab, "value": value, "u": u} for lab, value, u in results]
    (found,) = kcrv.evaluate(rows, "power-moderated-mean", **options).measurands
    return {row.lab: approx((row.d, row.U)) for row in found.unilateral}


def test_radium_223_gives_both_published_editions(deployment, users, sign_up, public):
    users |= {lab: sign_up(name=lab, lab=lab) for lab in ("LNE-LNHB", "POLATOM")}
    run = Series(deployment, users, participants=["NPL", "LNE-LNHB"])
    for lab in ("NPL", "PTB", "LNE-LNHB"):
        run.send(lab, *RA_223[lab])
    run.publish()
    members = {"working_group": ["reviewer"], "committee": ["committee"], "members_version": 1}
    run.do("pilot", "set-members", participants=["NPL", "LNE-LNHB", "POLATOM"], **members)
    assert run.send("POLATOM", *RA_223["POLATOM"])["phase"] == "collecting"
    assert run.issue()["waiting_for"] == ["POLATOM"]
    run.publish()

    def printed(label):
        rows = degrees(public, edition=label)
        own = {e["lab"]: f"{e['d'] / 1000:.2f} {e['U'] / 1000:.2f}" for e in rows}
        return round(rows[0]["reference"], -1), float(f"{rows[0]['u_reference']:.2g}"), own

    first = {"NPL": "0.21 0.52", "PTB": "0.06 0.25", "LNE-LNHB": "-0.13 0.21"}
    assert printed(f"{YEAR}") == (54530, 96, first)
    second = {"NPL": "0.07 0.56", "PTB": "-0.08 0.35", "LNE-LNHB": "-0.27 0.32"}
    assert printed(f"{YEAR}-2") == (54670, 140, second | {"POLATOM": "0.39 0.42"})


def test_cobalt_60_has_the_twenty_degrees_that_have_not_expired(deployment, users, public):
    file = Path(kcrv.__file__).parent / "validation/data/bipm-ri-k1-co-60.csv"
    rows = list(csv.DictReader(file.read_text().splitlines()))
    sent = (
        submission(*row["lab"].rsplit("-", 1), row["value"], row["u"], row["include"])
        for row in rows
    )
    imported(users["office"], bipm_xml(release(2023), submissions=list(sent), pilot="PTB"))
    # Twenty years, in the year of the BIPM's edition.
    run = Series(deployment, users, designation="BIPM.RI(II)-K1.Xx-1", valid_years=YEAR - 2003)
    run.do("pilot", "plan-edition", keeps_reference=False)
    run.publish()
    (whole,) = kcrv.evaluate(file, "power-moderated-mean").measurands
    valid = (row for row in whole.unilateral if row.lab[-4:] >= "2003")
    assert figures(public) == {row.lab[:-5]: approx((row.d, row.U)) for row in valid}
    expected = json.loads(file.with_suffix(".json").read_text())["checks"][0]["expect"]
    printed = {k.split("/")[1][:-5]: d for k, (d, _) in expected.items() if k.endswith("/d")}
    assert {lab: round(d) for lab, (d, _) in figures(public).items()} == printed
    assert len(printed) == 20


def test_a_new_result_takes_the_place_of_its_institutes_last(series, public):
    series.send("NPL", 10.1, 0.1, "2021")
    plan = series.view()["next_edition"]
    assert series.listed()["NPL 2015"] == (False, False)
    assert plan["news"] == [
        "New results: NPL (2021).",
        "Results that no longer have a degree of equivalence: NPL (2015).",
        "Results that no longer count in the reference value: NPL (2015).",
        "The reference value is computed again.",
    ]
    series.publish()
    assert figures(public) == evaluated(("PTB", 10.0, 0.2), ("NRC", 9.7, 0.2), ("NPL", 10.1, 0.1))
    record = public.get("/api/v1/registry/BIPM.X-K1").json
    assert record["edition"]["reason"].startswith("New results: NPL (2021).")
    report = public.get("/api/v1/registry/BIPM.X-K1/report?format=html").text
    assert f"What is new since the edition {YEAR}" in report
    assert "Degrees of equivalence that have changed" in report


def test_counting_and_having_a_degree_are_separate(series, public):
    series.send("NPL", 12.0, 0.1, "2021")
    choice = {"lab": "NPL", "date": "2021", "reason": "By a secondary method."}
    series.do("pilot", "set-standing", in_reference=False, **choice)
    assert [series.listed()[f"NPL {year}"] for year in (2015, 2021)] == [
        (True, False),
        (False, True),
    ]
    series.publish()
    results = ("PTB", 10.0, 0.2), ("NRC", 9.7, 0.2), ("old", 10.2, 0.2), ("NPL", 12.0, 0.1)
    expected = evaluated(*results, exclude=["NPL"])
    del expected["old"]
    assert figures(public) == expected
    assert "By a secondary method." in current(public)["NPL"]["caveats"][0]
    series.do("pilot", "set-standing", in_reference=True, **choice)
    series.publish()
    assert current(public)["NPL"]["caveats"] == []
    assert series.listed() == dict.fromkeys(("NPL 2021", "NRC 2015", "PTB 2015"), (True, True))


def test_a_standing_that_would_have_no_effect_is_refused(series):
    series.send("NPL", 12.0, 0.1, "2021")
    choice = {"lab": "NPL", "reason": "Why not?", "in_reference": True}
    assert "take that one out first" in series.refused(
        "pilot", "set-standing", date="2015", **choice
    )
    assert "NPL (2015) and NPL (2021)" in series.refused(
        "pilot", "set-standing", date="1", **choice
    )


def test_a_kept_reference_leaves_the_old_degrees_and_the_new_result_counts_later(series, public):
    before = current(public)
    series.send("NIM", 10.9, 0.3)
    series.do("pilot", "plan-edition", keeps_reference=True)
    series.publish()
    after, (reference, u) = (
        current(public),
        (before["PTB"][k] for k in ("reference", "u_reference")),
    )
    for name in ("d", "U", "reference", "u_reference"):
        assert {lab: after[lab][name] for lab in before} == {k: v[name] for k, v in before.items()}
    assert figures(public)["NIM"] == approx((10.9 - reference, 2 * math.hypot(0.3, u)))
    bundle = public.get("/api/v1/registry/BIPM.X-K1/report?format=json").data
    assert reproduce(bundle).differences == []
    for format in ("html", "xlsx", "csv"):
        assert public.get(f"/api/v1/registry/BIPM.X-K1/report?format={format}").status_code == 200

    series.do("pilot", "plan-edition", keeps_reference=False)
    series.publish()
    results = ("PTB", 10.0, 0.2), ("NPL", 10.2, 0.2), ("NRC", 9.7, 0.2), ("NIM", 10.9, 0.3)
    assert figures(public) == evaluated(*results)


def test_a_link_is_flagged_only_once_the_reference_value_moves(deployment, users, series, public):
    beneath = public.get("/api/v1/registry/BIPM.X-K1").json["evaluation_id"]
    link = {"method": "cox-shirono", "options": {"correlation": 0}, "cipm_evaluation_id": beneath}
    Run(deployment, users, procedure="mra", designation="SIM.X-K1", **link).collect().advance(
        "final"
    )
    for keeps, caveats in ((True, 0), (False, 1)):
        series.send("NIM", 10.9, 0.3)
        series.do("pilot", "plan-edition", keeps_reference=keeps)
        series.publish()
        found = public.get("/api/v1/registry/SIM.X-K1").json["caveats"]
        assert len(found) == caveats
    assert "which now has a later one" in found[0]


@pytest.mark.parametrize("keeps", [True, False])
def test_an_imported_comparison_is_continued(deployment, users, public, keeps):
    imported(users["office"], PUBLISHED)
    run = Series(deployment, users, designation="bipm.x - k1", valid_years=YEAR - 2000)
    assert (run.view()["designation"], run.view()["warnings"][1:]) == ("BIPM.X-K1", [])
    run.do("NIM", "submit", lab="NIM", results="value / Bq,u / Bq,date\n101000,400,2020")
    run.do("pilot", "plan-edition", keeps_reference=keeps)
    assert set(current(public)) == {"NPL", "NRC", "OMH", "NMIJ"}
    run.publish()
    if keeps:
        old = {"NPL": (-0.2, 0.81), "NRC": (0.4, 0.8), "NMIJ": (2.1, 1.7)}
        expected = old | {"NIM": approx((0.8, 1.0))}
    else:
        old = ("NPL", 100, 0.5), ("NRC", 100.6, 0.5), ("OMH", 99.9, 0.7), ("NMIJ", 102.3, 0.8)
        expected = evaluated(*old, ("NIM", 101, 0.4), exclude=["NMIJ"])
        del expected["OMH"]
    assert figures(public) == expected
    assert current(public)["NMIJ"]["via"] == "APMP.X-K1"
    origins = {row["edition"]: row["origin"] for row in degrees(public)}
    assert origins == {"2015": "imported", f"{YEAR}": "registry"}
    for path in ("", "?edition=2015", "/evaluation"):
        assert public.get(f"/registry/{run.id}{path}").status_code == 200
    assert "APMP.X-K1" in public.get(f"/registry/{run.id}").text
    assert public.get("/registry/institutes/NPL").status_code == 200
    assert imported(users["office"], PUBLISHED)["editions"] == 0
    assert send(users["office"], PUBLISHED.replace("2015", "2016"))["status"] == "failed"


def test_the_bipms_file_is_continued_in_its_results_unit(deployment, users, public):
    published = group(degree("NPL", "0.21", "0.52"), degree("VSL", "0.1", "0.3"))
    edition = release(2021, published, value="54530", unit=r"\kilo\becquerel")
    results = submission("NPL", 2014, 54740, 300), submission("NRC", 1980, 54400, 120, True, False)
    imported(users["office"], bipm_xml(edition, submissions=results, pilot="PTB"))
    run = Series(deployment, users, designation="BIPM.RI(II)-K1.Xx-1")
    run.send("NIM", 55000, 200)
    run.do("pilot", "plan-edition", keeps_reference=True)
    assert "VSL are not carried over" in " ".join(run.view()["next_edition"]["news"])
    choice = {"lab": "NRC", "date": "1980", "has_degree": True, "reason": "Still good."}
    assert "computed again" in run.refused("pilot", "set-standing", **choice)
    run.publish()
    assert figures(public) == {"NPL": (210, 520), "NIM": approx((470, 2 * math.hypot(200, 0.17)))}


def test_only_its_pilot_continues_an_import_whose_results_are_known(deployment, users):
    def attempt(who, designation):
        members = {"participants": LABS, "working_group": ["reviewer"], "committee": ["committee"]}
        body = {"designation": designation, "procedure": "continuing", **members}
        return users[who].post("/key-comparisons", json=body)

    office = users["office"]
    imported(office, PUBLISHED)
    imported(office, PUBLISHED.replace("X-K1", "X-K2").replace("0.70,true", ",true"))
    assert "only its pilot" in attempt("outsider", "BIPM.X-K1").json()["detail"]
    assert "the result of OMH is not known" in attempt("pilot", "BIPM.X-K2").json()["detail"]
    office.post("/office/published/BIPM.X-K1/hand-over", json={"pilot": "VSL"}).raise_for_status()
    assert attempt("pilot", "BIPM.X-K1").status_code == 409
    assert attempt("outsider", "BIPM.X-K1").status_code == 201
    assert "already continues" in attempt("outsider", "BIPM.X-K1").json()["detail"]


def test_results_under_a_former_acronym_are_the_institutes_own(deployment, users, public):
    imported(users["office"], PUBLISHED)
    users["office"].post("/institutes/OMH/merge", json={"into": "NRC"}).raise_for_status()
    run = Series(deployment, users)
    run.send("NRC", 100, 0.3)
    assert [run.listed()[f"NRC {year}"] for year in (1990, 2012)] == [(False, False)] * 2


def test_a_result_sent_during_a_draft_stays_confidential_until_its_own(series, public, users):
    series.send("NPL", 10.1, 0.1, "2021")
    draft = series.issue()
    series.send("NIM", 731.4141, 0.1, budget="a-secret", budget_file=attached("a-secret.pdf"))
    series.send("NPL", 731.4142, 0.1, "2022", budget="a-secret")
    assert series.view()["drafts"][-1] == draft

    def assert_secret():
        parts = ("", "/review", "/submissions", "/log", "/attachments/1")
        seen = [users[who].get(series.path + p).text for who in ("NRC", "reviewer") for p in parts]
        paths = ("", "/result", "/report?format=html", "/attachments/1")
        seen += (public.get(f"/api/v1/registry/{series.id}{path}").text for path in paths)
        assert [each for each in ("731.41", "a-secret", "%PDF") if each in json.dumps(seen)] == []

    assert_secret()
    assert series.publish()["phase"] == "collecting"
    assert_secret()
    assert set(current(public)) == {"PTB", "NPL", "NRC"}
    assert series.issue()["waiting_for"] == ["NPL", "NIM"]
    series.publish()
    budgets = {e["lab"]: e for e in public.get(f"/api/v1/registry/{series.id}").json["budgets"]}
    assert (budgets["NIM"]["file"]["name"], budgets["NRC"]["budget"]) == (
        "a-secret.pdf",
        "Of NRC in 2015",
    )


def test_a_result_can_be_corrected_until_its_draft_and_is_withdrawn_alone(series, public):
    series.send("NPL", 731.4141, 0.1, "2021")
    series.do("pilot", "query-result", lab="NPL")
    series.send("NPL", 731.4142, 0.1, "2021", reason="A slip.")
    assert list(series.listed()).count("NPL 2021") == 1
    series.do("pilot", "withdraw-results", lab="NPL", reason="The ampoule leaked.")
    assert series.listed()["NPL 2015"] == (True, True)
    assert "no result is new" in series.refused(
        "pilot", "issue-draft", evaluation_id=series.evaluate(), follows="Final"
    )
    series.send("NIM", 10, 0.1)
    series.publish()
    assert "731.41" not in public.get(f"/api/v1/registry/{series.id}").text


def test_a_correction_during_another_editions_draft_is_marked_in_its_own(series, public):
    series.send("NIM", 10, 0.1)
    series.issue()
    series.send("NPL", 101, 0.1, "2020")
    series.send("NPL", 10.1, 0.1, "2020", who="pilot", reason="A slip.")
    series.publish()
    series.publish()
    assert "10.1‡" in public.get(f"/api/v1/registry/{series.id}/report").text


def test_an_abandoned_edition_publishes_nothing_and_the_comparison_goes_on(series, public):
    series.send("NPL", 11, 0.1, "2021", budget="a-secret")
    series.issue()
    assert series.do("pilot", "abandon", reason="The chamber drifted.")["phase"] == "final"
    series.send("NIM", 10, 0.1)
    series.publish()
    results = ("PTB", 10.0, 0.2), ("NPL", 10.2, 0.2), ("NRC", 9.7, 0.2), ("NIM", 10, 0.1)
    assert figures(public) == evaluated(*results)
    assert "a-secret" not in public.get(f"/api/v1/registry/{series.id}").text


def test_a_mistyped_result_is_corrected_by_the_next_edition(series, public):
    series.do("pilot", "correct", reason="NRC's value was mistyped.")
    assert public.get(f"/api/v1/registry/{series.id}").json["is_being_corrected"]
    series.send("NRC", 9.9, 0.2, "2015", who="pilot")
    assert series.issue()["waiting_for"] == ["NRC"]
    series.publish()
    record = public.get(f"/api/v1/registry/{series.id}").json
    assert record["edition"]["reason"] == "NRC's value was mistyped."
    assert not record["is_being_corrected"]
    assert figures(public) == evaluated(("PTB", 10.0, 0.2), ("NPL", 10.2, 0.2), ("NRC", 9.9, 0.2))


def test_an_error_goes_on_with_its_result_and_not_with_its_institute(series, public):
    series.send("NIM", 10, 0.1)
    series.do("NPL", "report-error", text="A wrong half-life.")
    series.publish()
    assert "reported an error" in current(public)["NPL"]["caveats"][0]
    series.send("NPL", 10, 0.1, "2021")
    series.publish()
    assert current(public)["NPL"]["caveats"] == []


def test_a_result_that_expires_before_the_draft_is_not_passed_over(series, monkeypatch):
    series.do("pilot", "plan-edition", keeps_reference=False, valid_years=YEAR - 2015)
    series.send("NIM", 10, 0.1, f"{YEAR}")
    evaluation = series.evaluate()
    monkeypatch.setattr(store, "now", lambda: datetime.now(UTC) + timedelta(days=366))
    assert "has expired" in series.refused(
        "pilot", "issue-draft", evaluation_id=evaluation, follows="Final"
    )
    series.do("pilot", "plan-edition", keeps_reference=False)
    assert series.listed()["NPL 2015"] == (True, False)
    series.issue()


def test_each_result_may_have_a_reference_value_of_its_own(deployment, users, public):
    run = Series(deployment, users, method="given-reference")
    for lab, row in (
        ("NPL", "5.2,0.3,5,0.4"),
        ("NRC", "7.1,0.6,7.5,0.8"),
        ("NPL", "6,0.3,6.1,0.4"),
    ):
        run.do(lab, "submit", lab=lab, results=f"value,u,reference,u_reference\n{row}")
        run.publish()
    assert figures(public) == {"NPL": approx((-0.1, 1)), "NRC": approx((-0.4, 2))}
    assert "none to keep" in run.refused("pilot", "plan-edition", keeps_reference=True)


def test_a_result_for_some_measurands_leaves_the_others(deployment, users, public):
    run = Series(deployment, users, method="procedure-a")
    for lab in ("NPL", "NRC"):
        run.do(lab, "submit", lab=lab, results="measurand,value,u,date\nA,1,1,2015\nB,2,1,2015")
    run.publish()
    run.do("NPL", "submit", lab="NPL", results="measurand,value,u,date\nB,4,1,2016")
    assert "C" in run.refused("NIM", "submit", lab="NIM", results="measurand,value,u\nC,4,1")
    run.publish()
    found = {(e["measurand"], e["lab"]): e["d"] for e in degrees(public, current="true")}
    assert found == {("A", "NPL"): 0, ("A", "NRC"): 0, ("B", "NRC"): -1, ("B", "NPL"): 1}


@pytest.mark.parametrize(
    ("fields", "cause"),
    [
        ({"method": "laboratory-effects"}, "neither link nor fit"),
        ({"rounds": 2}, "stands by itself"),
        ({"procedure": "mra", "valid_years": 20}, "only the results of a continuing"),
    ],
)
def test_what_cannot_continue_is_refused_when_it_is_registered(users, fields, cause):
    members = {"participants": LABS, "working_group": ["reviewer"], "committee": ["committee"]}
    body = {"designation": "BIPM.X-K1", "procedure": "continuing", **members}
    assert cause in users["pilot"].post("/key-comparisons", json=body | fields).text


def test_a_date_is_asked_for_and_never_lies_ahead(series):
    future = f"value,u,date\n1,1,{YEAR + 2}"
    assert "future" in series.refused("NIM", "submit", lab="NIM", results=future)
    series.do("NIM", "submit", lab="NIM", results="value,u\n1,1")
    (sent,) = series.view("NIM", "/submissions")["items"]
    assert "is taken to have been measured on" in sent["warnings"][0]


def test_cmc_advice_and_links_rest_on_the_result_that_has_the_degree(deployment, series, users):
    series.send("NPL", 12.0, 0.1, "2021")
    choice = {"lab": "NPL", "date": "2021", "in_reference": False, "reason": "Secondary."}
    series.do("pilot", "set-standing", **choice)
    edition = series.publish()["drafts"][-1]["evaluation_id"]
    advice = series.do("NPL", "claims", claims=[{"U": 0.4}])
    assert [each["cmc"]["verdict"] for each in advice["verdicts"]] == ["unsupported"]
    assert any("Secondary." in each for each in advice["caveats"])
    table = users["NIM"].upload(b"lab,value,u\nNRC,1,0.2\nVSL,1.5,0.2").json()["id"]
    link = {"cipm_evaluation_id": edition, "options": {"correlation": 0}}
    queued = users["NIM"].post(f"/comparisons/{table}/evaluations", json=link).json()["id"]
    drain(deployment.backend)
    assert users["NIM"].poll(queued)["status"] == "succeeded"


def test_abandoning_an_edition_undoes_the_choices_made_for_it(series):
    series.do("pilot", "correct", reason="Mistyped.")
    out = {"in_reference": False, "has_degree": False, "reason": "Mistyped."}
    series.do("pilot", "set-standing", lab="NRC", date="2015", **out)
    series.do("pilot", "plan-edition", keeps_reference=True, valid_years=1)
    view = series.do("pilot", "abandon", reason="It was right.")
    assert (view["valid_years"], view["next_edition"]["keeps_reference"]) == (None, False)
    assert set(series.listed().values()) == {(True, True)}


def test_a_standing_follows_a_corrected_date_and_ends_with_its_result(series):
    series.send("NIM", 12, 0.1, "2021")
    series.do("pilot", "set-standing", lab="NIM", date="2021", in_reference=False, reason="Far.")
    series.send("NIM", 12, 0.1, "2021-05-04")
    assert series.listed()["NIM 2021-05-04"] == (False, True)
    series.do("pilot", "set-standing", lab="NIM", date="2021-05-04", has_degree=False, reason="No.")
    series.publish()
    series.send("NIM", 10, 0.1, "2021-05-04")
    assert series.listed()["NIM 2021-05-04"] == (True, True)


@pytest.mark.parametrize("sender", ["NPL", "NEW"])
def test_an_institute_counts_once_under_two_acronyms(series, users, sign_up, sender):
    users["NEW"] = sign_up(name="NEW", lab="NEW")
    users["office"].post("/institutes/NPL/merge", json={"into": "NEW"}).raise_for_status()
    members = {"working_group": ["reviewer"], "committee": ["committee"], "members_version": 1}
    series.do("pilot", "set-members", participants=["NEW", *LABS], **members)
    series.send(sender, 10, 0.1, "2021")
    own = {name: flags for name, flags in series.listed().items() if name[:3] in ("NEW", "NPL")}
    assert own == {"NEW 2015": (False, False), "NEW 2021": (True, True)}


def test_a_year_is_later_than_its_days_and_an_older_result_is_not_used_in_silence(series):
    series.send("NPL", 10, 0.1, "2021-03-01")
    series.publish()
    series.send("NPL", 10, 0.1, "2021")
    assert series.listed()["NPL 2021"] == (True, True)
    series.send("NPL", 10, 0.1, "2020")
    assert "of a later date" in series.view("NPL", "/submissions")["items"][0]["warnings"][0]
    assert "not used: NPL (2020)" in series.view()["next_edition"]["news"][0]


def test_errors_are_about_results_that_others_have_seen(series, public):
    series.send("NIM", 10, 0.1)
    assert "simply be corrected" in series.refused("NIM", "report-error", text="A slip.")
    series.send("NPL", 10, 0.1, "2021")
    series.do("NPL", "report-error", text="A wrong half-life.")
    series.do("pilot", "withdraw-results", lab="NPL", reason="It leaked.")
    series.issue()
    series.approve("NIM")
    series.do("NRC", "report-error", text="A wrong mass.")
    assert series.issue()["name"] == "B-3"
    series.publish()
    assert {lab for lab, row in current(public).items() if row["caveats"]} == {"NPL", "NRC"}
    assert "A wrong half-life." in public.get(f"/api/v1/registry/{series.id}").text


def test_a_longer_validity_brings_degrees_back(series, public):
    series.send("NIM", 10, 0.1, f"{YEAR}")
    for years, count in ((2, 1), (200, 4)):
        series.do("pilot", "plan-edition", keeps_reference=False, valid_years=years)
        series.publish()
        assert len(current(public)) == count


def test_new_results_come_into_the_published_unit(deployment, users, public):
    run = Series(deployment, users)
    run.do("NIM", "submit", lab="NIM", results="measurand,value,u\nWrong,1,1")
    run.do("pilot", "withdraw-results", lab="NIM", reason="Not ours.")
    run.do("pilot", "set-protocol", measurands=[{"name": "A"}], protocol_version=1)
    run.do("NPL", "submit", lab="NPL", results="value / kBq,u / kBq\n10,0.3")
    run.do("NRC", "submit", lab="NRC", results="value,u\n10.2,0.3")
    run.publish()
    before = figures(public)
    run.do("NIM", "submit", lab="NIM", results="value / Bq,u / Bq\n10500,100")
    run.do("pilot", "plan-edition", keeps_reference=True)
    run.publish()
    assert figures(public) == before | {"NIM": approx((0.4, 2 * math.sqrt(0.01 + 0.045)))}
