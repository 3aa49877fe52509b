"""Laboratories and measurands are never swapped, whichever way the corner's words point."""

import contextlib
import json

import pytest

import kcrv

LABS, CODES = ("PTB", "NPL", "LNE"), ("A", "B", "C")
ELEMENTS, POINTS = ("Pb", "Cd"), ("250 Hz", "1000 Hz")


def value(lab, measurand):
    return 10 * measurand + lab + 1.5


def expected(labs, measurands):
    return {
        (lab, name): value(i, j) for i, lab in enumerate(labs) for j, name in enumerate(measurands)
    }


def read(lines, **options):
    text = "\n".join(",".join(map(str, line)) for line in lines)
    return values_in(text, **options)


def values_in(text, **options):
    rows = kcrv.read(text.encode(), **options).rows
    assert {row.u for row in rows} == {0.25}
    return {(row.lab, row.measurand): row.value for row in rows}


def in_pairs_of_rows(corner, down, across, at):
    yield [*corner, *across]
    for i, name in enumerate(down):
        yield [name, "value", *(at(i, j) for j in range(len(across)))]
        yield ["", "u", *[0.25] * len(across)]


def in_pairs_of_columns(corner, down, across, at):
    yield [corner, *(header for name in across for header in (name, f"u({name})"))]
    for i, name in enumerate(down):
        yield [name, *(cell for j in range(len(across)) for cell in (at(i, j), 0.25))]


def turned(measurand, lab):
    return value(lab, measurand)


@pytest.mark.parametrize("labs", [LABS, CODES])
@pytest.mark.parametrize("measurands", [ELEMENTS, POINTS])
@pytest.mark.parametrize("second", ["", "Quantity"])
def test_pairs_of_rows_belong_to_what_their_column_is_headed(labs, measurands, second):
    right = expected(labs, measurands)
    assert read(in_pairs_of_rows(["Lab", second], labs, measurands, value)) == right
    for corner in ("Measurand", "Sample"):
        assert read(in_pairs_of_rows([corner, second], measurands, labs, turned)) == right


def test_a_header_names_the_unit_of_the_points_under_it_also_when_the_user_gives_its_role():
    lines = list(in_pairs_of_rows(["Frequency (Hz)", "Quantity"], [250, 1000], LABS, turned))
    assert read(lines) == read(lines, columns={"measurand": "Frequency (Hz)"})
    assert read(lines) == expected(LABS, POINTS)


def test_plain_labels_outweigh_a_corner_that_is_meant_for_the_top_row():
    lines = in_pairs_of_rows(["Laboratory", ""], ELEMENTS, LABS, turned)
    assert read(lines) == expected(LABS, ELEMENTS)


@pytest.mark.parametrize(
    ("corner", "down", "across", "at", "role"),
    [
        ("Analyte", LABS, ELEMENTS, value, "lab"),
        ("Laboratory", ELEMENTS, LABS, turned, "measurand"),
    ],
)
def test_labels_that_contradict_their_header_are_asked_about(corner, down, across, at, role):
    lines = list(in_pairs_of_columns(corner, down, across, at))
    with pytest.raises(kcrv.InputError, match="the laboratories may be"):
        read(lines)
    assert read(lines, columns={role: corner}) == expected(LABS, ELEMENTS)


@pytest.mark.parametrize(
    "labs", [LABS, CODES, ("11", "12", "13"), ("101", "102", "103"), ("L1", "L2")]
)
@pytest.mark.parametrize(
    "measurands", [ELEMENTS, ("TOC", "COD"), ("Lead", "Zinc"), ("SPRT1", "SPRT2"), ("1 kg", "10 g")]
)
def test_no_labels_are_swapped_and_a_plain_header_is_believed(labs, measurands):
    right = expected(labs, measurands)
    assert read(in_pairs_of_columns("Lab", labs, measurands, value)) == right
    assert read(in_pairs_of_columns("Measurand", measurands, labs, turned)) == right
    columns = zip(*in_pairs_of_columns("Lab", labs, measurands, value), strict=True)
    assert read(columns) == right
    for corner in ("Lab", "Analyte", "Nominal"):
        for down, across, at in ((labs, measurands, value), (measurands, labs, turned)):
            with contextlib.suppress(kcrv.InputError):
                assert read(in_pairs_of_rows([corner, ""], down, across, at)) == right


def test_json_keyed_by_laboratory_within_measurands_and_the_reverse():
    def result(i, j):
        return {"value": value(i, j), "u": 0.25}

    by_measurand = [
        {"name": name, "participants": {lab: result(i, j) for i, lab in enumerate(LABS)}}
        for j, name in enumerate(ELEMENTS)
    ]
    by_lab = [
        {"lab": lab, "results": {name: result(i, j) for j, name in enumerate(ELEMENTS)}}
        for i, lab in enumerate(LABS)
    ]
    under_results = {
        "measurands": [{"name": m["name"], "results": m["participants"]} for m in by_measurand]
    }
    for rows in (by_measurand, by_lab, under_results):
        assert values_in(json.dumps(rows)) == expected(LABS, ELEMENTS)
