"""Random comparisons, written in random combinations of people's habits."""

import random
from collections import Counter

import pytest
from pytest import approx

import kcrv
from tests.support.typist import Typist

#: A careful reader would ask about these too.
OPEN = ("hidden", "struck")


def outcome(typist):
    try:
        rows = kcrv.read(typist.content()).rows
    except kcrv.InputError:
        return "asked"
    found = {(row.measurand, row.lab): (row.value, row.u, row.include) for row in rows}
    meant = {(r.measurand, r.lab): (float(r.value), float(r.u), r.include) for r in typist.results}
    assert len(rows) == len(meant), typist.habits
    assert found == {key: approx(each, rel=1e-12) for key, each in meant.items()}, typist.habits
    return "right"


@pytest.mark.system
def test_each_comes_back_right_or_as_a_question():
    outcomes, habits = Counter(), Counter()
    for seed in (*range(600), 1569, 3949):  # those two were once misread
        typist = Typist(random.Random(seed))
        found = outcome(typist)
        is_open = typist.exclusion in OPEN or typist.flag[1:] == ("yes", "")
        if typist.format != "pasted" and not is_open:
            outcomes[found] += 1
        if found == "right":
            habits.update(
                (name, typist.habits[name]) for name in ("format", "layout", "uncertainty")
            )
    # Asking about everything would be right too, and useless.
    assert outcomes["right"] > 0.97 * outcomes.total()
    assert len(habits) == 6 + 7 + 11
