import pytest

from kcrv.methods import METHODS
from kcrv.validation.cases import cases


@pytest.mark.parametrize("case", list(cases()), ids=lambda case: f"{case.file} {case.method}")
def test_reference_case(case):
    checks = case.run()
    assert checks
    assert [check for check in checks if not check.holds] == []


def test_every_method_has_a_case():
    assert {case.method for case in cases()} == set(METHODS)
