"""Recipes that are wrong in random ways, and right ones for files that are."""

import json
import random
from collections import Counter
from contextlib import suppress
from copy import deepcopy
from dataclasses import fields
from functools import cache

import kcrv
from kcrv.readers.recipe import ColumnRule, Correction, Note, Range, Recipe, RowRule
from kcrv.readers.roles import ROLES
from tests.kcrv.readers.test_joins import SIZES, VALUES, workbook
from tests.support.typist import Typist

NAMES = [
    each.name
    for kind in (Recipe, Range, ColumnRule, RowRule, Note, Correction)
    for each in fields(kind)
]
ANYTHING = [
    *(None, True, False, 0, 1, 2, -1, 10**30, 1.5, 1e400, "", " ", "A", "B", "C", "D", "ZZZ", "%"),
    *(
        "mg",
        "±",
        "()",
        "labs",
        "measurands",
        "excluded",
        "measurand",
        "overrides",
        "rms",
        "0",
        "\0",
    ),
    *([], [[]], [""], ["A", "C"], {}, {"A": ""}, {"role": "stated"}, "\ud800", "1e-99", ",", "\t"),
]


@cache
def samples():
    given = [(Typist(random.Random(seed)).content(), {}) for seed in range(60)]
    given += 5 * [
        (workbook(Values=VALUES, Sizes=SIZES), {"tables": ["2=U (k=2)"]}),
        (b"lab,Re,Im,u(Re),u(Im)\nA,1,2,0.1,0.2\nB,3,4,0.3,0.4", {"cells": ["B2=5"]}),
        (b"lab,x,u+,u-,k,date\nA,1,2,3,2,2020\nB,3,4,5,2,2021", {"asymmetry": "rms"}),
    ]
    found = []
    for content, options in given:
        with suppress(kcrv.InputError):
            table = kcrv.read(content, **options)
            found.append((content, table.recipe, table.sha256))
    return found


def containers(part):
    if isinstance(part, dict | list):
        yield part
        for inner in part.values() if isinstance(part, dict) else part:
            yield from containers(inner)


def damage(recipe, rng):
    part = rng.choice([each for each in containers(recipe) if each])
    key = rng.choice(list(part) if isinstance(part, dict) else range(len(part)))
    columns = [each for each in containers(recipe) if isinstance(each, dict) and "column" in each]
    way = rng.randrange(6)
    if way == 0:
        del part[key]
    elif way == 1:
        part[key] = deepcopy(rng.choice(ANYTHING))
    elif way == 2 and isinstance(part, list):
        part.insert(rng.randrange(len(part)), deepcopy(part[key]))
    elif way == 3 and isinstance(part, dict):
        part[rng.choice(NAMES)] = deepcopy(rng.choice(ANYTHING))
    elif columns:
        column = rng.choice(columns)
        name = rng.choice(["role", "role", "role", "column", "units_in", "part", "of", "under"])
        column[name] = rng.choice({"role": list(ROLES), "part": ["±", "()"]}.get(name, "ABCDE"))


def outcome(content, recipe):
    try:
        kcrv.read(content, recipe=recipe)
    except kcrv.InputError as error:
        return "refused" if all(fault.message for fault in error.faults) else "unexplained"
    return "read"


def test_each_recipe_reads_its_own_file():
    assert len(samples()) > 50
    for content, recipe, checksum in samples():
        assert kcrv.read(content, recipe=json.dumps(recipe)).sha256 == checksum


def test_a_damaged_recipe_gives_results_or_our_own_error():
    rng, outcomes = random.Random(0), Counter()
    for _ in range(2000):
        content, recipe, _ = deepcopy(rng.choice(samples()))
        for _ in range(rng.randint(1, 3)):
            damage(recipe, rng)
        outcomes[outcome(content, recipe)] += 1
    assert outcomes.keys() == {"read", "refused"}


def test_damaged_text_is_no_recipe():
    rng, (content, recipe, _) = random.Random(1), samples()[0]
    text = json.dumps(recipe)
    cut = [text[: rng.randrange(1, len(text))] for _ in range(100)]
    odd = ['{"recipe": 1, "recipe": 1}', '{"recipe":' * 100_000, "{}", '{"recipe": true}']
    assert {outcome(content, each) for each in cut + odd} == {"refused"}


def test_the_recipe_of_another_layout_gives_results_or_our_own_error():
    rng = random.Random(2)
    pairs = (rng.sample(samples(), 2) for _ in range(300))
    outcomes = Counter(outcome(one[0], other[1]) for one, other in pairs if one[0] != other[0])
    assert outcomes["refused"] > 0.95 * outcomes.total()
    assert "unexplained" not in outcomes
