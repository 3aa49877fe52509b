from itertools import product

import numpy as np
import pytest

import kcrv
from kcrv.methods.dark_uncertainty.decision_tree import p_symmetry
from testbed.tables import CO60, one

X, U = np.array([(row.value, row.u) for row in kcrv.read(CO60).rows]).T


def test_the_symmetry_test_enumerates_the_signs():
    x = np.array([0.0, 0.1, 0.3, 0.4, 1.1, 5.0])

    def t(values):
        return abs(values.mean() - np.median(values)) / abs(values - np.median(values)).mean()

    literal = np.mean(
        [
            t(np.array(signs) * (x - x.mean())) >= t(x) - 1e-12
            for signs in product((1, -1), repeat=6)
        ]
    )
    assert p_symmetry(x, None) == literal


@pytest.mark.parametrize(
    ("levels", "chosen"),
    [
        ({"homogeneity": 1e-9, "normality": 1e-9}, "dersimonian-laird"),
        ({"homogeneity": 1e-9, "normality": 0.999}, "weighted-median"),
        ({"normality": 1e-9}, "hierarchical-gauss-gauss"),
        ({"normality": 0.999}, "hierarchical-laplace-gauss"),
        ({"symmetry": 0.999}, "hierarchical-skew-student"),
    ],
)
def test_every_path_of_the_tree(levels, chosen):
    options = {"trials": 1000, "exclude": "RC", "bilateral": False}
    result = one(CO60, "decision-tree", **levels, **options)
    assert result.reference == one(CO60, chosen, **options).reference
    assert chosen == result.method in result.details["reason"]
    assert {"p_homogeneity", "p_normality", "p_symmetry"} < result.details.keys()
