"""Arguments that could be dropped without a word, and advice that holds only roughly."""

import json
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

import kcrv
from kcrv.evaluation.bundle import bundle, reproduce
from kcrv.evaluation.capabilities import Claims
from testbed.tables import REGIONAL, VOLUME, one, table

FOUR = table([10, 1, 2, 1.5], [0.5, 1, 1, 1])


@pytest.mark.parametrize("kind", [pd.Series, np.array, frozenset, iter])
def test_a_misspelt_exclusion_is_refused_in_any_collection(kind):
    with pytest.raises(kcrv.InputError, match="no laboratory is called"):
        kcrv.evaluate(FOUR, "procedure-a", exclude=kind(["a"]))


def test_all_methods_get_an_exclusion_that_can_be_read_only_once_and_it_is_told():
    (found,) = kcrv.compare(FOUR, exclude=iter(["A"]), trials=2000).measurands
    assert all(each.reference.value < 2.1 for each in found.references)
    assert "Every one of these reference values leaves out A." in found.cautions


def test_two_statements_that_disagree_are_refused():
    with pytest.raises(kcrv.InputError, match="B,C is given twice"):
        kcrv.evaluate(FOUR, "least-squares", correlation=[["B", "C", 0.9], ["B", "C", 0.1]])
    both = {"cipm_exclude": ["C7"], "cipm_options": {"exclude": ["C4"]}}
    with pytest.raises(kcrv.InputError, match="have exclusions too"):
        kcrv.link(REGIONAL, VOLUME, correlation=0.8, **both)


def test_a_mask_may_say_who_is_included():
    masked = table([10, 1, 2], [1, 1, 1], include=np.array([False, True, True]))
    assert one(masked, "procedure-a").reference.value == 1.5


def test_advice_on_claims_says_when_the_weight_is_not_a_results_own_share():
    dated = table([0, 1, 9, 3], [1] * 4, date=[f"202{n}-01-01" for n in range(4)])
    for found in (
        one(dated, "least-squares", drift="linear", cmc=[]),
        one(FOUR, "dersimonian-laird", doe="leave-one-out", cmc=[]),
    ):
        assert "advice on CMC claims is approximate" in " ".join(found.warnings)


def test_advice_on_a_result_of_the_first_release_names_what_that_lacks():
    found = one(FOUR, "procedure-a")
    old = replace(found, unilateral=[replace(row, u_lab=None) for row in found.unilateral])
    advised = Claims([], {}, False).advised(old, {})
    assert "counts it as the laboratory's own" in " ".join(advised.warnings)


def test_a_prior_that_had_no_effect_does_not_fail_an_old_bundle():
    given = table([1, 2, 1.5], [0.3] * 3, u_transfer=[0.1] * 3)
    old = json.loads(bundle(given, kcrv.evaluate(given, "hierarchical-gauss-gauss", trials=2000)))
    old["result"]["provenance"]["kcrv"] = "1.0.0"
    del old["result"]["measurands"][0]["coverage"]
    old["result"]["measurands"][0]["details"]["priors"]["sigma_scale"] = 0.316
    assert not reproduce(json.dumps(old).encode()).differences
