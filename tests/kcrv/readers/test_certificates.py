"""Digital Calibration Certificates, alone and in a ZIP."""

import io
import random
import re
import zipfile
from contextlib import suppress

import pytest
from pytest import approx

import kcrv
from kcrv.model.limits import Limits
from kcrv.readers import parse_own
from testbed.tables import CERTIFICATES

FILES = {path.name: path.read_bytes() for path in sorted(CERTIFICATES.glob("*.xml"))}
EXPANDED = (
    "<s:expandedUnc><s:uncertainty>0.6</s:uncertainty>"
    "<s:coverageFactor>2</s:coverageFactor></s:expandedUnc>"
)


def univariate(inner):
    return f"<s:measurementUncertaintyUnivariate>{inner}</s:measurementUncertaintyUnivariate>"


def real(uncertainty=EXPANDED, value="5", unit=r"\nano\metre"):
    return f"<s:real><s:value>{value}</s:value><s:unit>{unit}</s:unit>{uncertainty}</s:real>"


def as_list(element):
    return re.sub(r"(</?s:\w+)>", r"\1XMLList>", element.replace("s:real>", "s:realList>"))


def quantity(inner, name="Length", ref_type="length"):
    named = f'<name><content lang="en">{name}</content></name>'
    return f'<quantity refType="{ref_type}">{named}{inner}</quantity>'


def certificate(*quantities):
    return (
        '<digitalCalibrationCertificate xmlns="https://ptb.de/dcc" xmlns:s="https://ptb.de/si"'
        ' schemaVersion="3.1.1"><measurementResults><measurementResult><results><result><data>'
        f"{''.join(quantities)}</data></result></results></measurementResult></measurementResults>"
        "</digitalCalibrationCertificate>"
    ).encode()


def zipped(files):
    with zipfile.ZipFile(out := io.BytesIO(), "w", zipfile.ZIP_DEFLATED) as archive:
        for name, content in files.items():
            archive.writestr(name, content)
    return out.getvalue()


def values(content, **options):
    return [(row.value, row.u, row.unit) for row in kcrv.read(content, **options).rows]


@pytest.mark.parametrize(
    "form",
    [
        EXPANDED,
        "<s:coverageInterval><s:standardUnc>0.3</s:standardUnc></s:coverageInterval>",
        univariate(
            "<s:expandedMU><s:valueExpandedMU>0.9</s:valueExpandedMU>"
            "<s:coverageFactor>3</s:coverageFactor></s:expandedMU>"
        ),
        univariate("<s:standardMU><s:valueStandardMU>0.3</s:valueStandardMU></s:standardMU>"),
        univariate(
            "<s:coverageIntervalMU><s:valueStandardMU>0.3</s:valueStandardMU>"
            "</s:coverageIntervalMU>"
        ),
    ],
)
def test_each_form_of_uncertainty_alone_and_in_a_list(form):
    assert values(certificate(quantity(real(form)))) == [(5, 0.3, "nm")]
    listed = as_list(real(form, "5 6"))
    assert values(certificate(quantity(listed))) == [(5, 0.3, "nm"), (6, 0.3, "nm")]


def test_which_quantities_count():
    hybrid = f"<s:hybrid>{real('', '278.15', 'K')}{real(unit=chr(92) + 'degreeCelsius')}</s:hybrid>"
    aside = f"<influenceConditions>{quantity(real(value='20'))}</influenceConditions>"
    content = certificate(
        quantity(real(""), "Nominal"),
        f"<list><list>{quantity(hybrid, 'Temperature', 'warmth')}{aside}</list></list>",
        quantity(real(value="7", unit="furlong")),
    )
    first, second = (5, 0.3, "°C"), (7, 0.3, "furlong")
    assert values(content) == [first, second]
    for choice in ("1", "temperature", "warmth"):
        assert values(content, quantity=choice) == [first]
    found = kcrv.read(content)
    assert "2: Length [length]: 7 furlong, u = 0.3" in found.steps
    assert all(each in str(found.warnings) for each in ("'Nominal'", "signatures"))
    with pytest.raises(kcrv.InputError, match="no value '3'; it has '1: Temperature'"):
        kcrv.read(content, quantity="3")


def test_a_zip_is_a_comparison():
    content = zipped({f"folder/{name}": each for name, each in FILES.items()} | {"notes.txt": "x"})
    mass, volume = kcrv.evaluate(found := kcrv.read(content)).measurands
    assert [row.lab for row in mass.unilateral] == ["Lab1", "Lab2", "Lab3"]
    assert (volume.unit, volume.reference.u) == (
        "cm^3",
        approx((1 / 4 + 1 / 9 + 1 / 16) ** -0.5 / 1000),
    )
    assert "notes.txt" in str(found.warnings)
    assert list(kcrv.read(content, quantity="Volume").measurands) == ["2: Volume"]


ONE = certificate(quantity(real()))


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        (certificate(quantity(real("<s:strangeUnc>1</s:strangeUnc>"))), "strangeUnc"),
        (certificate(quantity(real(value="5,1"))), "'5,1', and no number"),
        (certificate(quantity(real(""))), "no result with an uncertainty"),
        (
            certificate(quantity(as_list(real(EXPANDED.replace("0.6", "1 2"), "1 2 3")))),
            "3 values, and 2 entries",
        ),
        (b'<!DOCTYPE x [<!ENTITY a "b">]>' + ONE, "DTD"),
        (certificate("<list>" * 200 + "</list>" * 200), "nested more than 100"),
        (ONE[:-9], "not well-formed"),
        (zipped(FILES | {"Lab4.xml": ONE}), "'Lab4' has 1, so they cannot be matched"),
        (zipped(FILES | {"Lab4.xml": ONE[:-9]}), "'Lab4.xml': the file is not well-formed"),
        (zipped({"A.xml": certificate("<list>" * 200 + "</list>" * 200)}), "nested more than"),
        (zipped(FILES | {"more.zip": zipped(FILES)}), "holds another"),
        (zipped({"notes.txt": "x"}), "holds no certificate"),
    ],
    ids=lambda each: each if isinstance(each, str) else "",
)
def test_refusals(content, cause):
    with pytest.raises(kcrv.InputError, match=cause):
        kcrv.read(content)


@pytest.mark.parametrize(
    ("limit", "most", "content"),
    [
        ("UNPACKED_BYTES", 4000, zipped(FILES)),
        ("FILE_BYTES", 5000, zipped({"A.xml": ONE + b" " * 100_000})),
        ("FILE_BYTES", 5000, certificate("<a/>" * 1000)),
        ("LABS", 2, zipped(FILES)),
        ("ROWS", 10, certificate(quantity(as_list(real(value="1 " * 50_000))))),
    ],
    ids=lambda each: each if isinstance(each, str) else "",
)
def test_limits(monkeypatch, limit, most, content):
    monkeypatch.setenv(f"KCRV_MAX_{limit}", str(most))
    with pytest.raises(kcrv.LimitError, match=f"KCRV_MAX_{limit}"):
        kcrv.read(content)


def damaged(rng):
    """One element's text is replaced, a tag's name is, or a byte of the ZIP."""
    texts = [
        "",
        "0",
        "-1",
        "1e999",
        "1e-999",
        "NaN",
        ".",
        "1 2 3",
        "\\tothe{0}",
        "\\kilo",
        "9" * 80,
    ]
    text = rng.choice(
        [FILES["Lab1.xml"], certificate(quantity(as_list(real(value="1 2"))))]
    ).decode()
    for _ in range(rng.randint(1, 3)):
        found = rng.choice(list(re.finditer(r">([^<]*)<", text)))
        text = text[: found.start(1)] + rng.choice(texts) + text[found.end(1) :]
    if rng.random() < 0.3:
        old, new = rng.choices(re.findall(r"</([\w:]+)>", text), k=2)
        text = re.sub(rf"(?<=[</]){old}(?=[ >])", new, text)
    if rng.random() < 0.5:
        return text.encode()
    content = bytearray(zipped(FILES | {"Lab1.xml": text}))
    for _ in range(rng.randint(0, 3)):
        content[rng.randrange(len(content))] = rng.randrange(256)
    return bytes(content)


def test_damaged_files_give_results_or_our_own_error():
    rng, counts = random.Random(0), []
    for _ in range(1500):
        with suppress(kcrv.InputError):
            counts.append(len(kcrv.read(damaged(rng)).rows))
    assert 300 < len(counts) < 1400


def test_whatever_a_file_is_called_it_is_a_participant():
    labels = ["Mean", "NMI*", "Reference", "Uncertainty"]
    found = kcrv.read(zipped({f"{label}.xml": ONE for label in labels}))
    assert [(row.lab, row.include) for row in found.rows] == [(label, True) for label in labels]


def weight(name):
    named = f'<name><content lang="en">{name}</content></name>'
    return f"<list>{named}{quantity(real(value=ord(name[-1])), 'Mass')}</list>"


def test_certificates_in_different_orders_are_matched_by_their_names():
    both = [weight("Weight A"), weight("Weight B")]
    content = zipped({"1.xml": certificate(*both), "2.xml": certificate(*both[::-1])})
    found = kcrv.read(content)
    assert found == kcrv.read(content, quantity=["Weight A", "Weight B"])
    assert [[row.value for row in own] for own in found.measurands.values()] == [[65, 65], [66, 66]]
    with pytest.raises(kcrv.InputError, match="is of 'Weight A', and not of 'Weight B'"):
        parse_own(certificate(*both), "PTB", Limits(), expected=["Weight B", "Weight A"])

    points = certificate(quantity(as_list(real(value="1 2"))))
    assert "same set points" in str(kcrv.read(zipped({"1.xml": points, "2.xml": points})).warnings)


def test_a_list_of_reals_has_its_unit_and_its_uncertainty_once_or_in_each():
    bare = [f"<s:real><s:value>{value}</s:value>{{0}}</s:real>" for value in (4, 8)]
    unit = r"<s:listUnit>\kilo\pascal</s:listUnit>"
    in_each = f"<s:list>{unit}{''.join(bare).format(EXPANDED)}</s:list>"
    shared = f"<s:listUnivariateUnc>{EXPANDED}</s:listUnivariateUnc>"
    once = f"<s:list>{unit}{shared}{''.join(bare).format('')}</s:list>"
    for form in (in_each, once):
        assert values(certificate(quantity(form))) == [(4, 0.3, "kPa"), (8, 0.3, "kPa")]


def at_points(points, errors, unit=r"\kelvin"):
    reference = quantity(as_list(real("", points, unit)), "Reference", "basic_referenceValue")
    return certificate(f"<list>{reference}{quantity(as_list(real(value=errors)), 'Error')}</list>")


def test_values_are_matched_by_their_set_points():
    first = at_points("300.1 400.0 500.2", "1 2 3")
    other = at_points("499900 300000 400100", "13 11 12", r"\milli\kelvin")
    found = kcrv.read(zipped({"A.xml": first, "B.xml": other})).measurands.values()
    assert [[row.value for row in own] for own in found] == [[1, 11], [2, 12], [3, 13]]


@pytest.mark.parametrize(
    ("first", "other"),
    [
        (at_points("300 400 500", "1 2 3"), at_points("300 450 500", "1 2 3")),
        (at_points("300", "1"), at_points("400", "1")),
        (certificate(quantity(real())), certificate(quantity(real(), "Width", "width"))),
        tuple(certificate(quantity(as_list(real(value=v)))) for v in ("400 800", "800 400")),
    ],
    ids=["a point", "the only point", "the quantity", "the order"],
)
def test_a_mismatch_is_a_question_until_the_values_are_chosen(first, other):
    content = zipped({"A.xml": first, "B.xml": other})
    with pytest.raises(kcrv.InputError) as caught:
        kcrv.read(content)
    assert caught.value.faults[0].option == "quantity"
    assert len(kcrv.read(content, quantity="1").rows) == 2
