"""Why a result is excluded, from the table or the options to the result and the report."""

import pytest

import kcrv
from testbed.deployment import EXAMPLES, command

TABLE = "lab,value,u,included,{}\nA,1,0.1,yes,\nB,1.1,0.1,yes,\nC,2,0.1,no,<A leak>\nD,1,0.1,yes,\n"


def reasons(result):
    return {row.lab: row.reason for row in result.measurands[0].unilateral if row.reason}


@pytest.mark.parametrize("header", ["reason", "Reason for exclusion", "Begründung"])
@pytest.mark.parametrize("method", ["procedure-a", "median", "laboratory-effects"])
def test_they_reach_the_result(header, method):
    table = kcrv.read(TABLE.format(header).encode())
    assert table.warnings == ()
    result = kcrv.evaluate(table, method, exclude="A", reasons={"A": "Late."})
    assert reasons(result) == {"A": "Late.", "C": "<A leak>"}


def test_they_change_no_checksum_and_survive_as_records():
    table = kcrv.read(TABLE.format("reason").encode())
    assert table.sha256 == kcrv.read(TABLE.format("reason").replace("<A leak>", "").encode()).sha256
    assert kcrv.read(table.records()) == table


def test_one_for_a_result_that_counts_is_not_passed_over():
    with pytest.raises(kcrv.InputError, match="'B' has a reason, but is not excluded"):
        kcrv.evaluate(kcrv.read(TABLE.format("reason").encode()), reasons={"B": "Late."})
    with pytest.raises(kcrv.InputError, match="does this result count"):
        kcrv.read(b"lab,value,u,Reason for exclusion\nA,1,1,\nB,1,1,\nC,2,1,A leak")
    with pytest.raises(kcrv.InputError, match="does this result count"):
        kcrv.read(b"lab,value,u,Reason\nA,1,1,-\nB,1,1,\nC,2,1,withdrawn")
    table = kcrv.read(b"lab,value,u,Reason\nA,1,1,\nB,1,1,\nC,2,1,Sent again")
    assert "Sent again" in table.warnings[0]


def test_an_owner_of_lamps_has_one():
    lamps = EXAMPLES / "synthetic" / "lamps.csv"
    result = kcrv.evaluate(lamps, "mean", pilot="PILOT", exclude="NMI2", reasons={"NMI2": "Late."})
    assert reasons(result) == {"NMI2": "Late."}


def test_the_command_and_its_report_give_them(tmp_path):
    (tmp_path / "t.csv").write_text(TABLE.format("reason"))
    flags = ["--exclude", "A", "--reason", "A=k=2 was wrong", "--report", "r.html"]
    done = command("evaluate", "t.csv", "--method", "procedure-a", *flags, cwd=tmp_path)
    assert "The reason for excluding A: k=2 was wrong" in done.stdout
    assert "The reason for excluding C: &lt;A leak&gt;" in (tmp_path / "r.html").read_text()
