import pytest

from kcrv import InputError
from kcrv.model.limits import Limits


@pytest.mark.parametrize("name", ["KCRV_MAX_LABS", "kcrv_max_labs"])
def test_a_variable_sets_a_limit(monkeypatch, name):
    monkeypatch.setenv(name, "7")
    assert Limits().max_labs == 7
    assert "max_labs" in Limits().model_fields_set


def test_an_argument_outranks_a_variable(monkeypatch):
    monkeypatch.setenv("KCRV_MAX_LABS", "many")
    assert Limits(max_labs=9).max_labs == 9


def test_an_empty_variable_is_unset(monkeypatch):
    monkeypatch.setenv("KCRV_MAX_LABS", "")
    assert Limits().max_labs == 500


def test_a_bad_variable_is_named(monkeypatch):
    monkeypatch.setenv("KCRV_MAX_LABS", "0")
    with pytest.raises(InputError, match="KCRV_MAX_LABS"):
        Limits()
