"""The library as a notebook uses it."""

import io
import json
from decimal import Decimal

import matplotlib.figure
import nbclient
import nbformat
import numpy as np
import pandas as pd
import polars as pl
import pytest

import kcrv
from kcrv import InputError, Measurement
from testbed.deployment import EXAMPLES
from testbed.tables import CO60, LAMPS, NICKEL, REGIONAL, VOLUME, grid

COLUMNS = {"lab": ["A", "B", "C"], "value": [5.6, 5.59, 5.63], "u": [0.17, 0.22, 0.36]}
ROWS = list(zip(*COLUMNS.values(), strict=True))
TEXT = "lab,value,u\nA,5.6,0.17\nB,5.59,0.22\nC,5.63,0.36"


@pytest.mark.parametrize(
    "make",
    [
        lambda: COLUMNS,
        lambda: {name: np.array(each) for name, each in COLUMNS.items()},
        lambda: COLUMNS | {"value": np.float32(COLUMNS["value"]), "dof": [None, np.nan, pd.NA]},
        lambda: COLUMNS | {"u": map(Decimal, ["0.17", "0.22", "0.36"])},
        lambda: {"NMI": ["A", "B", "C"], "x": COLUMNS["value"], "U": [0.34, 0.44, 0.72], "k": 2},
        lambda: {lab: {"value": x, "u": u} for lab, x, u in ROWS},
        lambda: pd.DataFrame(COLUMNS),
        lambda: pd.DataFrame(COLUMNS).astype(
            {"value": "float32", "u": "Float64", "lab": "category"}
        ),
        lambda: pd.DataFrame(COLUMNS).set_index("lab"),
        lambda: pd.DataFrame(COLUMNS).set_index("lab").rename_axis(None),
        lambda: pd.DataFrame(COLUMNS, index=[7, 3, 9]).to_records(index=False),
        lambda: pl.DataFrame(COLUMNS).with_columns(pl.col("u").cast(pl.Float32), dof=None),
        lambda: pl.DataFrame(COLUMNS).lazy(),
        lambda: [Measurement(*row) for row in ROWS],
        lambda: (Measurement(*row) for row in ROWS),
        lambda: [dict(zip(COLUMNS, row, strict=True)) for row in ROWS],
        lambda: [list(COLUMNS), *ROWS],
        lambda: io.StringIO(TEXT),
        lambda: io.BytesIO(TEXT.encode()),
    ],
)
def test_every_kind_of_table_gives_the_result_of_its_file(make):
    assert kcrv.evaluate(make()).to_json() == kcrv.evaluate(TEXT.encode()).to_json()


@pytest.mark.parametrize("read_csv", [pd.read_csv, pl.read_csv])
@pytest.mark.parametrize("file", [CO60, NICKEL, LAMPS])
def test_a_frame_with_empty_cells_and_flags_is_its_file(read_csv, file):
    assert kcrv.read(read_csv(file)) == kcrv.read(file)


def test_dates_units_and_links_from_frames():
    frame = pd.DataFrame(COLUMNS | {"date": pd.to_datetime(["2020-01-02", None, "2020-03-04"])})
    rows = kcrv.read(frame, unit="ml").rows
    assert [(row.date, row.unit) for row in rows[:2]] == [("2020-01-02", "ml"), ("", "ml")]
    linked = kcrv.link(pd.read_csv(REGIONAL), pd.read_csv(VOLUME), correlation=0.8)
    assert linked == kcrv.link(REGIONAL, VOLUME, correlation=0.8)


def test_a_unit_reaches_only_the_values_that_state_none():
    assert kcrv.read(b"lab,value,u / mg\nA,1,2\nB,1,2", unit="g").rows[0].u == 0.002
    own = kcrv.read(b"lab,value / kg,u\nA,1,2\nB,1,2", unit="g")
    assert own.rows[0].unit == "kg"
    assert "'g' is not used" in own.warnings[0]


def test_pairs_may_be_tuples():
    def result(correlation):
        return kcrv.evaluate(COLUMNS, "least-squares", correlation=correlation)

    assert result({("A", "B"): 0.5}) == result([("A", "B", 0.5)]) == result({"A,B": 0.5})


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: kcrv.read(42), "cannot be read from int; give a path"),
        (lambda: kcrv.read(np.ones((3, 2))), "nothing says what the entries"),
        (lambda: kcrv.read(TEXT), r"io\.StringIO"),
        (lambda: kcrv.read(COLUMNS | {"u": [1, 2]}), "'u': it has 2 entries, and 'lab' has 3"),
        (lambda: kcrv.read(COLUMNS | {"u": [1, np.nan, 1]}), "row 2, column 'u'"),
        (lambda: kcrv.read(COLUMNS | {"value": [1, np.inf, 1]}), "row 2, column 'value'"),
        (lambda: kcrv.read({"lab": ["A", "B"], "value": [1, 2], "U": [1, 1]}), "input_k=2"),
        (
            lambda: kcrv.read([Measurement("A", "1", 1)] * 2),
            "'value': it must be a number, not '1'",
        ),
        (lambda: kcrv.Comparison(ROWS), "made of Measurements"),
        (lambda: kcrv.evaluate(COLUMNS, unit="g"), "belongs to kcrv.read"),
        (lambda: kcrv.evaluate(COLUMNS, "mandel"), "did you mean 'mandel-paule'"),
        (lambda: kcrv.evaluate(COLUMNS, ["mean"]), "there is no method"),
        (lambda: kcrv.evaluate(COLUMNS, trails=5), "did you mean 'trials'"),
        (lambda: kcrv.evaluate(CO60, exclude=["ptb"]), "did you mean 'PTB'"),
        (lambda: kcrv.evaluate(COLUMNS, k=-1), "^option 'k': it must be above 0, not -1$"),
        (lambda: kcrv.evaluate(COLUMNS, k="two"), "^option 'k': it must be a number, not 'two'$"),
        (lambda: kcrv.evaluate(COLUMNS, estimator="medain"), "did you mean 'median'"),
        (
            lambda: kcrv.evaluate(COLUMNS, "least-squares", correlation={("A", "B"): 2}),
            "^option 'correlation': A,B: it must be at most 1, not 2$",
        ),
        (lambda: kcrv.evaluate(COLUMNS).to_frame("unilat"), "did you mean 'unilateral'"),
        (lambda: kcrv.evaluate(COLUMNS).plot("pie"), "has these figures"),
        (lambda: kcrv.write_report("a.pdf", CO60, kcrv.evaluate(COLUMNS)), "another table"),
        (lambda: kcrv.write_report("a.txt", COLUMNS, kcrv.evaluate(COLUMNS)), "must end in"),
        (
            lambda: kcrv.write_report("a.pdf", COLUMNS, kcrv.evaluate(COLUMNS), {"autors": []}),
            "did you mean 'authors'",
        ),
    ],
)
def test_a_bad_argument_gets_our_own_message(call, message):
    with pytest.raises(InputError, match=message):
        call()


def test_a_result_shows_itself():
    table = kcrv.read(grid(5, 40).replace(b"L1,", b"<L1>,"))
    result = kcrv.evaluate(table, "procedure-a")
    for each in (table, result, result.measurands[0]):
        assert len(repr(each)) < 500
    assert "&lt;L1&gt;" in result._repr_html_()
    assert "<L1>" not in result._repr_html_() + table._repr_html_()
    assert result.summary().count("Reference value") == 40
    assert "Warning: The consistency check fails" in result.summary()
    assert isinstance(result.plot(), matplotlib.figure.Figure)
    labels = result.plot("results", "401 nm").axes[0].get_xticklabels()
    assert [each.get_text() for each in labels] == ["L0", "<L1>", "L2", "L3", "L4"]


def test_frames_have_the_documents_names_and_numbers():
    result = kcrv.evaluate(grid(4, 2), "procedure-a")
    document = json.loads(result.to_json())["measurands"][1]
    for name in ("unilateral", "bilateral", "reference"):
        last = result.to_frame(name).iloc[-1]
        wanted = document[name] if name == "reference" else document[name][-1]
        assert last["measurand"] == "401 nm"
        assert {key: last[key] for key in wanted} == wanted | {
            "interval": tuple(wanted["interval"])
        }


@pytest.mark.system
def test_the_example_notebook_runs(tmp_path):
    notebook = nbformat.read(EXAMPLES / "evaluating.ipynb", 4)
    nbclient.NotebookClient(notebook, resources={"metadata": {"path": tmp_path}}).execute()
    shown = {
        kind
        for cell in notebook.cells
        for out in cell.get("outputs", ())
        for kind in out.get("data", ())
    }
    assert {"text/html", "image/png"} <= shown
    assert (tmp_path / "CCM.FF-K4-Draft-A.pdf").read_bytes().startswith(b"%PDF")
