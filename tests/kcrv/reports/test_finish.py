"""The graph's axis, the weights, the marks and their notes, the years, and the workbook's unit."""

import io
import re
import warnings

import numpy as np
import pytest
from pytest import approx
from python_calamine import CalamineWorkbook

import kcrv
from kcrv.reports.about_file import as_about
from kcrv.reports.content import side_by_side_tables
from kcrv.reports.content.document import build
from kcrv.reports.figures import choose_figure
from kcrv.reports.formats import render
from kcrv.reports.renderers.picture import drawn, picture
from kcrv.reports.structure import Cover, Figure, Paragraph, Subject, Table
from testbed.tables import LAMPS, REFLECTION, REGIONAL, VOLUME, spectrum

NINE = "".join(f"L{n},{100 + n % 3 - 1},1,202{n % 3 + 1}-05-01\n" for n in range(9))
HEAD = "lab,value / mg,u / mg,date\n"
FAR = f"{HEAD}{NINE}HIGH,400,1,2022\nLOW,-50,2,2022\n".encode()
TWO = "measurand," + HEAD + "".join(f"{m},{line}\n" for m in "AB" for line in NINE.splitlines())


def subject(source, method="procedure-a", about=None, doe_unit="", reading=None, **options):
    table = kcrv.read(source, **reading or {})
    cover = Cover("K", about=as_about(about), doe_unit=doe_unit)
    return Subject(cover, table, kcrv.evaluate(table, method, **options))


def blocks(found, kind):
    return [b for each in build(found).sections for b in each.blocks if isinstance(b, kind)]


def table(found, caption):
    return next(each for each in blocks(found, Table) if caption in str(each.caption))


def graph(found, name=None):
    figure = choose_figure(found, name, None)
    with warnings.catch_warnings():
        warnings.filterwarnings("error", "constrained_layout not applied")
        picture(figure, "svg")
    return str(figure.caption), drawn(figure).axes[0]


def test_two_outliers_get_arrows_and_do_not_flatten_nine_others():
    found = subject(FAR, exclude=["HIGH", "LOW"])
    for name, centre, texts in (
        ("equivalence", 0, ["300.0", "−150.0"]),
        ("results", 100, ["400.0", "−50.0"]),
    ):
        caption, axes = graph(found, name)
        low, high = axes.get_ylim()
        assert centre - 6 < low < centre - 2.9
        assert centre + 2.9 < high < centre + 6
        assert [(t.get_text(), t.xy) for t in axes.texts] == [
            (texts[0], (9, high)),
            (texts[1], (10, low)),
        ]
        assert "An arrow at the edge" in caption
        assert "arrowhead" not in caption


def test_with_no_far_result_there_is_no_word_of_arrows():
    caption, axes = graph(subject((HEAD + NINE).encode()))
    assert "arrow" not in caption
    assert not axes.texts


@pytest.mark.parametrize(
    ("axis", "doe_unit", "ends"),
    [
        ("-2 to 5", "", (-2, 5)),
        ("−2000 to 5000 µg", "", (-2, 5)),
        ("-2 mg to 5 mg", "µg", (-2000, 5000)),
        ("-2 to 5 %", "%", (-2, 5)),
        ("-2 to 5 %", "1e-6", (-20_000, 50_000)),
    ],
)
def test_the_pilot_sets_the_axis(axis, doe_unit, ends):
    caption, axes = graph(subject((HEAD + NINE).encode(), about={"axis": axis}, doe_unit=doe_unit))
    assert axes.get_ylim() == approx(ends)
    assert "A bar that ends in an arrowhead" in caption


def test_an_axis_in_a_unit_that_does_not_convert_is_named():
    caption, axes = graph(subject((HEAD + NINE).encode(), about={"axis": "-90 to 90 V"}))
    assert "not as the pilot set it" in caption
    assert axes.get_ylim()[1] < 5


def test_the_panels_of_many_measurands_share_the_arrows_and_the_axis():
    far = f"{TWO}A,HIGH,400,1,2022\n".encode()
    caption, axes = graph(subject(far, exclude=["HIGH"]), "spectrum")
    assert "An arrow at the edge" in caption
    assert axes.get_ylim()[1] < 6
    assert graph(subject(far, about={"axis": "-7 to 8"}), "spectrum")[1].get_ylim() == (-7, 8)


def test_the_graph_of_each_kind_of_report_comes_first():
    link = kcrv.link(kcrv.read(REGIONAL), VOLUME, correlation=0.8)
    for found in (
        subject(VOLUME),
        subject(TWO.encode()),
        subject(REFLECTION, "auto"),
        subject(spectrum(np.random.default_rng(1), 3, 8), "weighted-mean-cutoff", pilot="PILOT"),
        Subject(Cover("K"), kcrv.read(REGIONAL), link),
    ):
        first = build(found).sections[0]
        assert re.fullmatch("Graphs? of equivalence", first.title)
        assert first.blocks[0].number == "1"
        assert first.blocks[0].name in ("equivalence", "link", "spectrum")


def test_the_weights_are_printed():
    rows = b"lab,value,u\nA,1,1\nB,2,2\nC,3,2\nD,9,1"
    one = table(subject(rows, exclude=["D"]), "The degrees of equivalence")
    column = list(map(str, one.headers)).index("w_i")
    assert [row[column] for row in one.rows] == ["0.6667", "0.1667", "0.1667", "0.0000"]
    many = table(subject(TWO.encode()), "The weight w_i")
    assert many.rows[0] == ["L0", "0.1111", "0.1111"]


@pytest.mark.parametrize(("source", "cell"), [(HEAD + NINE, "B3"), (TWO, "C3")])
def test_only_the_corrected_value_is_marked(source, cell):
    found = subject(source.encode(), reading={"cells": [f"{cell}=101"]})
    submitted = table(found, "as submitted")
    assert [(row[0][:2], c) for row in submitted.rows for c in row if "‡" in c] == [("L1", "101‡")]
    assert re.search(
        "A double dagger marks .* corrected, as told in Appendix", str(submitted.caption)
    )


@pytest.mark.parametrize(
    ("source", "cell", "marked"),
    [
        ("lab,value,u,include\nA,2,1,1\nB,2.1,0.2,0\nC,1.9,0.3,1", "D3=1", []),
        ("lab,A,B,C\nvalue,11,1.1,1.2\nu,0.2,0.2,0.3", "B2=1.1", ["A"]),
        ("lab,A,B,C\nvalue,1.0,1.1,1.2\nu,0.2,0.02,0.3", "C3=0.2", ["B"]),
        ("measurand,A,u(A),B,u(B)\nx,1.0,0.02,1.1,0.2\ny,2.0,0.1,2.1,0.1", "C2=0.2", ["x"]),
    ],
)
def test_a_mark_follows_its_cell_in_any_layout(source, cell, marked):
    found = subject(source.encode(), reading={"cells": [cell]})
    side_by_side = kcrv.compare(found.comparison, trials=2000)
    compared = side_by_side_tables.report(side_by_side, found.comparison, found.cover, "kcrv")
    for report in (build(found), compared):
        (rows,) = (s.blocks[1].rows for s in report.sections if s.title.startswith("Results of"))
        assert [row[0] for row in rows for each in row if "‡" in each] == marked


def test_the_weights_are_not_mistaken_for_those_that_were_agreed():
    found = subject(TWO.encode(), "linear-pool", weights={"L0": 3}, trials=2000)
    said = " ".join(str(each.text) for each in blocks(found, Paragraph))
    assert f"Table\u00a0{table(found, 'The weight w_i of each').number} the weights" in said


def test_every_mark_has_its_note_and_no_note_lacks_its_mark():
    starred = f"{HEAD}{NINE}PTB*,100,1,2022\n\n* revised value\n".encode()
    notes = {"†": "A dagger", "‡": "A double dagger", "*": "The note to PTB*"}
    seen = set()
    for found in (
        subject(starred),
        subject(FAR, reading={"cells": ["B2=99.5"]}),
        subject(TWO.encode()),
        subject(f"{TWO}A,HIGH,400,1,2022\n".encode(), exclude=["HIGH"]),
        subject(LAMPS, "weighted-mean-cutoff", pilot="PILOT"),
    ):
        for each in blocks(found, Table):
            cells, caption = " ".join(c for row in each.rows for c in row), str(each.caption)
            for mark, note in notes.items():
                assert (mark in cells) == (note in caption), (mark, caption)
                seen |= {mark} & set(cells)
            assert bool(each.marked) == ("bold" in caption.lower()), caption
    assert seen == set(notes)


def test_a_caption_names_only_what_is_drawn():
    drifting = subject((HEAD + NINE).encode(), "least-squares", drift="linear")
    for found in (drifting, subject(VOLUME), subject((HEAD + NINE).encode()), subject(FAR)):
        figures = {each.name: each for each in blocks(found, Figure)}
        labels = drawn(figures["results"]).axes[0].get_legend_handles_labels()[1]
        assert (
            ("KCRV" in labels) == ("KCRV" in str(figures["results"].caption)) == (found != drifting)
        )
        (dots,) = drawn(figures["bilateral"]).axes[0].lines
        assert bool(len(dots.get_xdata())) == ("A dot" in str(figures["bilateral"].caption))


def test_the_years_of_measurement_are_those_of_the_results():
    assert dict(build(subject(FAR)).front.facts)["Measurements"] == "2021–2023"
    assert "Measurements" not in dict(build(subject(VOLUME)).front.facts)


@pytest.mark.parametrize(("doe_unit", "factor"), [("µg", 1000), ("%", 1)])
def test_the_workbook_has_the_degrees_in_the_unit_asked_for(doe_unit, factor):
    found = subject((HEAD + NINE).encode(), doe_unit=doe_unit)
    book = CalamineWorkbook.from_filelike(io.BytesIO(render(found, "xlsx")))
    expanded = 2 * factor * (1 - 1 / 9) ** 0.5
    sizes = -factor, expanded, -factor - expanded, -factor + expanded
    first = book.get_sheet_by_name("Degrees of equivalence").to_python()[1]
    assert first[1:] == ["L0", *map(approx, sizes), doe_unit]
    matrices = book.get_sheet_by_name("Matrices").to_python()
    assert matrices[3][1].endswith(f"/ {doe_unit}")
    assert matrices[4][3:5] == [approx(-factor), approx(2 * factor * 2**0.5)]
