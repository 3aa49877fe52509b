"""The BIPM's own tables and XML for its comparisons of radionuclides."""

import pytest
from pytest import approx

import kcrv
from testbed.tables import AG110M, one

STANDARD = (
    "<s:measurementUncertaintyUnivariate><s:standardMU><s:valueStandardMU>{}</s:valueStandardMU>"
    "</s:standardMU></s:measurementUncertaintyUnivariate>"
)
EXPANDED = (
    "<s:expandedUnc><s:uncertainty>{}</s:uncertainty><s:coverageFactor>2</s:coverageFactor>"
    "</s:expandedUnc>"
)


def real(name, value, uncertainty, unit=r"\kilo\becquerel"):
    return f"<{name}><s:value>{value}</s:value><s:unit>{unit}</s:unit>{uncertainty}</{name}>"


def submission(lab, in_kcrv, valid, *results):
    own = real("sirResult", 1, STANDARD.format(1))
    return (
        f"<submission><laboratory><acronym>{lab}</acronym></laboratory><year>2014</year>"
        f"<inKCRV>{in_kcrv}</inKCRV><doeValid>{valid}</doeValid>"
        f"<laboratoryMeasurements>{own}</laboratoryMeasurements>"
        f"<bipmMeasurements>{''.join(results)}</bipmMeasurements></submission>"
    )


def document(*submissions):
    release = (
        f"<release><year>2022</year>{real('kcrv', 54670, STANDARD.format(140), 'kBq')}</release>"
    )
    return (
        '<?xml version="1.0" encoding="UTF-8"?><comparison xmlns="KC_Schema"'
        f' xmlns:s="https://ptb.de/si"><comparisonData>{release}</comparisonData>'
        f"<comparisonMetadata>{''.join(submissions)}</comparisonMetadata></comparison>"
    ).encode()


def test_the_table_of_silver_110m_gives_the_published_value():
    assert one(kcrv.read(AG110M), "power-moderated-mean").reference.value == approx(
        5980.8, abs=0.05
    )


def test_the_xml_gives_the_results_of_the_sir():
    comparison = kcrv.read(
        document(
            submission("NPL", "true", "false", real("sirResult", 54740, EXPANDED.format(600))),
            submission(
                "PTB",
                "true",
                "true",
                real("sirResult", 54500, STANDARD.format(100)),
                real("sirResult", 54.7, STANDARD.format(0.2), r"\mega\becquerel"),
            ),
            submission("IRA", "false", "true", real("sirResult", 54000, STANDARD.format(90))),
            submission("CMI", "false", "false", real("sirResult", 1, STANDARD.format(1))),
            submission("BEV", "true", "true"),
        )
    )
    assert [(r.lab, r.value, r.u, r.include, r.unit) for r in comparison.rows] == [
        ("NPL 2014", 54740, 300, True, "kBq"),
        ("PTB 2014", 54600, 150, True, "kBq"),
        ("IRA 2014", 54000, 90, False, "kBq"),
    ]
    said = " ".join(comparison.warnings)
    for text in (
        "averaged for PTB",
        "not read: CMI",
        "given for BEV",
        "is 54670 kBq, with u = 140",
    ):
        assert text in said


def test_an_uncertainty_in_another_form_is_refused_by_name():
    odd = real("sirResult", 1, "<s:ellipsoidalRegion/>")
    with pytest.raises(kcrv.InputError, match=r"'NPL 2014'.*ellipsoidalRegion"):
        kcrv.read(document(submission("NPL", "true", "true", odd)))
