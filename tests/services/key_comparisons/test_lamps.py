"""Lamps off the usual path: gaps, removals, re-measurements, and participants that come and go."""

import io

import pytest
from python_calamine import CalamineWorkbook

from tests.support.lamps import LAMPS, PROTOCOL, collect, table
from tests.support.workflow import LABS, Run

NPL_AT_400 = [(lamp, "400 nm") for lamp in LAMPS["NPL"]]
MEMBERS = {"working_group": ["reviewer"], "committee": ["committee"], "members_version": 1}


@pytest.fixture
def run(deployment, users):
    return Run(deployment, users, **PROTOCOL)


def workbook(run, who):
    content = run.users[who].get(f"{run.path}/workbook").content
    header, *rows = (
        CalamineWorkbook.from_filelike(io.BytesIO(content)).get_sheet_by_index(0).to_python()
    )
    return [dict(zip(header, row, strict=True)) for row in rows]


def as_text(rows):
    return "\n".join(map("\t".join, [list(rows[0]), *(row.values() for row in rows)]))


def empty_rows(run, who):
    empty = (row for row in workbook(run, who) if not row["Value"])
    return [(row["Artefact"], row["Wavelength"]) for row in empty]


def filled_in(run, who, value="1.1", u="0.3"):
    new = {"Value": value, "Relative standard uncertainty / %": u}
    return as_text([row if row["Value"] else row | new for row in workbook(run, who)])


def evaluated(run):
    result = run.users["pilot"].get(f"/evaluations/{run.evaluate()}/result").json()
    return {each["name"]: each for each in result["measurands"]}


def labs_at(run, wavelength):
    return {row["lab"] for row in evaluated(run)[wavelength]["unilateral"]}


def notices(run, who):
    return [each["text"] for each in run.view(who)["notices"]]


def test_a_gap_in_the_pilots_table_is_named_and_can_be_filled(run):
    collect(run, PTB=NPL_AT_400)
    remarks = run.view("pilot", "/submissions")["items"][-1]["warnings"]
    assert "The protocol also has NPL-1 at 400 nm; NPL-2 at 400 nm, with no result." in remarks
    run.advance("pre-draft-a")
    assert "NPL has no result for 400 nm" in run.view()["participants"][1]["gaps"][0]
    assert run.view("NRC")["participants"][1]["gaps"] == []
    assert "Add the readings that the pilot's table lacks" in run.tasks("pilot")
    assert empty_rows(run, "pilot") == NPL_AT_400
    run.do(
        "pilot", "submit", lab="PTB", results=filled_in(run, "pilot"), replaces=1, reason="Lost."
    )
    assert run.tasks("pilot") == ["Issue Draft A"]
    assert labs_at(run, "400 nm") == {"PTB", *LABS}


def test_a_gap_that_stays_is_in_the_appendix_and_holds_no_script_up(run):
    view = collect(run, PTB=NPL_AT_400).advance("final").view()
    assert "NPL has no result for 400 nm, since the pilot has no reading" in view["appendix"][0]


def test_a_participant_adds_what_was_missing_and_nothing_else(run):
    collect(run, NPL=NPL_AT_400).advance("pre-draft-a")
    assert empty_rows(run, "NPL") == NPL_AT_400
    correction = {"lab": "NPL", "reason": "Forgotten."}
    run.do("NPL", "submit", results=filled_in(run, "NPL"), replaces=1, **correction)
    assert labs_at(run, "400 nm") == {"PTB", *LABS}
    rows = [{"Round": ""} | row for row in workbook(run, "NPL")]
    further = as_text([*rows, rows[0] | {"Round": "2"}])
    assert "ask the pilot" in run.refused(
        "NPL", "submit", results=further, replaces=2, **correction
    )


def test_a_removal_at_one_wavelength_is_told_to_all(run):
    collect(run).advance("pre-draft-a")
    removal = {"lab": "NPL", "measurands": ["400 nm"], "reason": "It drifted."}
    assert run.do("pilot", "remove-artefact", artefact="NPL-1", **removal)["warnings"][1:] == []
    assert notices(run, "NRC") == [
        "NPL's artefact NPL-1 is removed for 400 nm. Reason: It drifted."
    ]
    used = {
        name: [lamp["artefact"] for lamp in each["details"]["lamps"] if lamp["lab"] == "NPL"]
        for name, each in evaluated(run).items()
    }
    assert used == {"400 nm": ["NPL-2"], "500 nm": ["NPL-1", "NPL-2"]}
    view = run.do("pilot", "remove-artefact", artefact="NPL-2", **removal)
    assert "NPL's only artefact for 400 nm" in view["warnings"][-1]
    assert "so that NPL has no result for 400 nm" in view["appendix"][-1]
    assert labs_at(run, "400 nm") == {"PTB", "NRC", "NIM"}
    assert empty_rows(run, "NPL") == []


def test_a_lamp_that_the_pilot_has_not_read_does_not_keep_its_owner_in(run):
    collect(run, PTB=[("NPL-2", "400 nm")]).advance("pre-draft-a")
    view = run.do("pilot", "remove-artefact", lab="NPL", artefact="NPL-1", reason="Broken.")
    assert "NPL would have no result there" in view["warnings"][-1]


@pytest.mark.parametrize("approve", [True, False])
def test_where_it_was_registered_so_the_owner_must_agree_to_a_removal(deployment, users, approve):
    run = collect(Run(deployment, users, owners_consent=True, **PROTOCOL)).advance("pre-draft-a")
    view = run.do("pilot", "remove-artefact", lab="NPL", artefact="NPL-1", reason="Broken.")
    assert (view["proposals"][0]["waiting_for"], notices(run, "NRC")) == (["NPL"], [])
    assert "not waiting for you" in run.refused("NRC", "decide", proposal=1, approve=True)
    run.do("NPL", "decide", proposal=1, approve=approve)
    lamps = [each["artefact"] for each in evaluated(run)["400 nm"]["details"]["lamps"]]
    assert ("NPL-1" not in lamps) == bool(notices(run, "NRC")) == approve


def test_a_re_measurement_is_agreed_told_and_averaged(run):
    collect(run).advance("pre-draft-a")
    run.do("pilot", "remeasure", lab="NPL", artefact="NPL-1", reason="It drifted.")
    assert empty_rows(run, "NPL") == []
    run.do("NPL", "decide", proposal=1, approve=True)
    assert "to be measured again by NPL" in notices(run, "NIM")[0]
    assert "Send the re-measurement of NPL-1" in run.tasks("NPL")
    assert empty_rows(run, "NPL") == [("NPL-1", "400 nm"), ("NPL-1", "500 nm")]
    correction = {"lab": "NPL", "replaces": 1, "reason": "As agreed."}
    better = filled_in(run, "NPL", u="0.2")
    assert "may only be raised" in run.refused("NPL", "submit", results=better, **correction)
    run.do("NPL", "submit", results=filled_in(run, "NPL", "1.1"), **correction)
    assert "Send the re-measurement of NPL-1" not in run.tasks("NPL")
    lamp = evaluated(run)["400 nm"]["details"]["lamps"][0]
    assert (lamp["rounds"], lamp["mean"]) == (2, pytest.approx((1.1022 + 1.1) / 2))
    rows = workbook(run, "NPL")
    third = {"results": as_text([*rows, rows[-1] | {"Round": "3"}]), "replaces": 2}
    assert "ask the pilot" in run.refused("NPL", "submit", **correction | third)


def test_a_missing_lamp_cannot_lower_the_overall_uncertainty(run):
    collect(run, NPL=[("NPL-2", "400 nm")]).advance("pre-draft-a")
    better = {"results": filled_in(run, "NPL", u="0.01"), "replaces": 1, "reason": "Found."}
    assert "may only be raised" in run.refused("NPL", "submit", lab="NPL", **better)


def test_the_pilots_workbook_has_its_rounds(deployment, users, run):
    assert {row["Round"] for row in workbook(run, "pilot")} == {"1"}
    twice = Run(deployment, users, pilot_rounds=2, **PROTOCOL)
    assert [row["Round"] for row in workbook(twice, "pilot")][:4] == ["1", "1", "2", "2"]
    assert "Round" not in workbook(twice, "NPL")[0]


def test_a_newcomers_lamps_reach_the_protocol_and_the_pilots_table(run):
    collect(run)
    joining = {"participants": [*LABS, "VSL"], "artefacts": {"VSL": ["VSL-1"]}}
    run.do("pilot", "set-members", **joining, **MEMBERS)
    assert empty_rows(run, "pilot") == [("VSL-1", "400 nm"), ("VSL-1", "500 nm")]
    run.do("outsider", "submit", lab="VSL", results=table("VSL", lamps=["VSL-1"]))
    assert "Add the readings that the pilot's table lacks" in run.tasks("pilot")


def test_a_newcomer_without_lamps_is_explained_to_both(run):
    view = run.do("pilot", "set-members", participants=[*LABS, "VSL"], **MEMBERS)
    assert "VSL cannot send results until" in view["warnings"][-1]
    assert "Name the artefacts of VSL" in run.tasks("pilot")
    results = table("VSL", lamps=["VSL-1"])
    assert "ask the pilot to add" in run.refused("outsider", "submit", lab="VSL", results=results)


def test_one_that_is_dropped_takes_its_lamps_along(run):
    run.do("pilot", "submit", lab="PTB", results=table("PTB"))
    view = run.do("pilot", "set-members", participants=["NPL", "NRC"], **MEMBERS)
    assert "leave the protocol with it: NIM-1 and NIM-2" in view["warnings"][-1]
    assert {row["Artefact"] for row in workbook(run, "pilot")} == {*LAMPS["NPL"], *LAMPS["NRC"]}
    assert "meanwhile" in run.refused("pilot", "set-protocol", **PROTOCOL, protocol_version=1)
    run.do("pilot", "set-protocol", **view["protocol"], protocol_version=2)


def test_a_cut_off_is_tried_before_it_is_proposed(run):
    def proposal(cutoff):
        return {"method": "weighted-mean-cutoff", "options": {"cutoff": cutoff}, "reason": "So."}

    assert "no measurand '450 nm'" in run.refused(
        "pilot", "change-method", **proposal({"450 nm": 0})
    )
    view = run.do("pilot", "change-method", **proposal(0.4))
    assert view["proposals"][0]["text"].endswith("Agreed cut-off: 40 %")
    assert "would be 40 %" in view["warnings"][-1]
    run.do("pilot", "decide", proposal=1, approve=False)
    run.do("pilot", "change-method", **proposal("0,4%"))
    for who in (*LABS, "reviewer"):
        run.do(who, "decide", proposal=2, approve=True)
    collect(run).advance("final")
    assert evaluated(run)["400 nm"]["details"]["cutoff"] == 0.004


def test_an_agreed_cut_off_follows_a_wavelength_whose_name_is_mended(deployment, users):
    run = Run(deployment, users, options={"cutoff": "400 nm=0.3 %; 500 nm=0.2 %"}, **PROTOCOL)
    for version, (names, cutoff) in enumerate(
        [
            (["400 nm", "555 nm"], {"400 nm": "0.3 %", "555 nm": "0.2 %"}),
            (["555 nm"], {"555 nm": "0.2 %"}),
        ],
        1,
    ):
        measurands = {"measurands": [{"name": name, "unit": "A/W"} for name in names]}
        view = run.do("pilot", "set-protocol", **PROTOCOL | measurands, protocol_version=version)
        assert view["agreed"]["options"]["cutoff"] == cutoff
        assert view["warnings"][-1] in notices(run, "NPL")


@pytest.mark.parametrize("phase", ["collecting", "pre-draft-a"])
def test_an_owner_of_lamps_withdraws_before_it_has_seen_any_result(run, phase):
    collect(run).advance(phase).do("pilot", "withdraw-results", lab="NIM", reason="It asked.")
    if phase == "pre-draft-a":
        run.do("reviewer", "decide", proposal=1, approve=True)
    assert labs_at(run.advance("draft-a"), "400 nm") == {"PTB", "NPL", "NRC"}
