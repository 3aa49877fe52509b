"""What the reader decided about a figure goes with it, into the result and the report."""

import re

import pytest

import kcrv
from kcrv.evaluation.bundle import bundle, reproduce
from kcrv.model.limits import Limits
from kcrv.readers import parse_own
from kcrv.reports.tables.editable import as_text, cells_of
from tests.kcrv.readers.test_bipm import STANDARD, document, real, submission
from tests.support.reports import text
from tests.support.tables import read


def sir(*values):
    return [real("sirResult", value, STANDARD.format(10)) for value in values]


BIPM = kcrv.read(
    document(
        submission("OLD", "true", "false", *sir(7120)),
        submission("PTB", "true", "true", *sir(7061, 7062, 7062)),
        submission("NEW", "true", "true", *sir(7065)),
        submission("LATE", "true", "true", *sir(7070)),
    )
)


def test_a_mean_is_not_called_submitted_and_is_rounded():
    page = text(BIPM, method="procedure-a")
    assert "as submitted" not in page
    assert "submitted them" not in page
    assert "PTB 2014 7061.67 10.00 mean of 3" in page
    assert "are averaged for PTB 2014" in page
    assert not re.search(r"\d\.\d{8}", page)


def test_an_expired_result_keeps_its_figures_and_gets_no_verdict():
    result = kcrv.evaluate(BIPM, "procedure-a", cmc=[{"lab": "OLD 2014", "U": 20}])
    old = result.to_dict()["measurands"][0]["unilateral"][0]
    assert old["expired"]
    assert old["discrepant"]
    assert old["cmc"]["verdict"] is None
    page = text(BIPM, result)
    assert "The result of OLD 2014 has expired, and gets no verdict." in page
    assert "The result of PTB 2014 is discrepant." in page
    assert not re.search(r"OLD 2014[^A-Z]*discrepant", page + result.summary())
    assert "OLD" not in re.search(r"Matrix of equivalence.*?Figure", page)[0]
    assert "of 3." in result.summary()


def test_expiry_changes_no_figure_and_so_not_the_checksum():
    records = [{k: v for k, v in each.items() if k != "expired"} for each in BIPM.records()]
    assert kcrv.read(records).sha256 == BIPM.sha256
    assert kcrv.read(BIPM.records()).rows == BIPM.rows


def test_expiry_outlasts_editing_the_table():
    cells = cells_of(BIPM.rows, lambda content: kcrv.read(content).rows)
    assert kcrv.read(as_text(cells).encode()).rows == BIPM.rows


def test_a_participant_cannot_escape_its_verdict_by_expiring():
    with pytest.raises(kcrv.InputError, match="cannot have expired"):
        parse_own(b"value,u,expired\n1,0.1,yes", "PTB", Limits())


@pytest.mark.parametrize(
    ("table", "options", "note"),
    [
        ("U is for k = 2|lab,value,U|A,1,0.2|B,1.1,0.2", {"input_k": 3}, "3 is used, although"),
        ("lab,value,u / mg|A,1,0.2|B,1.1,0.2", {}, "taken to be in mg"),
        ('lab,value,u|A,"1,234",0.5|B,1233.5,0.5', {}, "read as thousands"),
        ("lab,value,u|A,1,0.2|B,1.1,0.2|C,9,0.2", {"rows": ["C=unused"]}, "Not used"),
        ("lab,value,u,remark|A,1,0.2,|B,1.1,0.2,|C,9,0.2,not included in the KCRV", {}, "Excluded"),
    ],
)
def test_a_warning_that_changes_a_figure_reaches_the_result_and_the_report(table, options, note):
    comparison = read(table, **options)
    result = kcrv.evaluate(comparison)
    assert note in result.measurands[0].warnings[0]
    assert note in text(comparison, result)
    assert note in reproduce(bundle(comparison, result)).obtained.measurands[0].warnings[0]
    stored = kcrv.Comparison.from_records(comparison.records(places=True))
    assert kcrv.evaluate(stored) == result


def test_a_warning_that_changes_none_stays_with_the_table():
    comparison = read("lab,value,u,country|A,1,0.2,Chile|B,1.1,0.2,Peru")
    assert comparison.warnings
    assert kcrv.evaluate(comparison).measurands[0].warnings == []


def test_an_expired_result_has_no_verdict_side_by_side_either():
    (found,) = kcrv.compare(BIPM, trials=500).measurands
    assert [each.lab for each in found.labs] == ["PTB 2014", "NEW 2014", "LATE 2014"]
    assert "OLD 2014" in found.cautions[0]
