import numpy as np
import pytest
from pytest import approx

import kcrv
from testbed.tables import CO60, VOLUME, one, table

X, U = np.array([(row.value, row.u) for row in kcrv.read(CO60).rows]).T


def test_the_mean_and_a_given_reference():
    mean = one(table([1, 2, 6, 9], [1, 2, 2, 3], include=[True] * 3 + [False]), "mean")
    assert (mean.reference.value, mean.reference.u) == approx((3, (7 / 3) ** 0.5))
    assert [row.u**2 for row in mean.unilateral[::3]] == approx([1 / 3 + 7 / 3, 9 + 7 / 3])
    outside = one(VOLUME, "given-reference", value=5.5, u=0.1).unilateral[0]
    assert (outside.d, outside.u) == approx((0.1, np.hypot(0.17, 0.1)))
    first, second = one(VOLUME, "given-reference", lab="L2").unilateral[:2]
    assert (first.d, first.u, second.U, second.En) == (
        approx(0.01),
        approx(np.hypot(0.17, 0.22)),
        0,
        None,
    )
    with pytest.raises(kcrv.InputError, match="value and u, or else lab"):
        one(VOLUME, "given-reference", value=5.5)
