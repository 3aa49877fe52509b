"""Small tables written on one line, and what they mean."""

import pytest
from pytest import approx

import kcrv
from kcrv.readers import read_for
from kcrv.readers.advice import FLAGS

ONE = [("", "ALFA", 5.6, 0.17, True), ("", "BRAVO", 5.59, 0.22, True)]
ROWS = "ALFA,5.60,0.17|BRAVO,5.59,0.22"
OUT = [*ONE, ("", "CHARLIE", 6.9, 0.2, False)]
IN = [*ONE, ("", "CHARLIE", 6.9, 0.2, True)]
TWO = [("Pb", *row[1:]) for row in ONE] + [
    ("Cd", "ALFA", 1.6, 0.1, True),
    ("Cd", "BRAVO", 1.5, 0.2, True),
]
WIDE = "ALFA,5.60,0.17,1.6,0.1|BRAVO,5.59,0.22,1.5,0.2"
DOUBLED = "ALFA,5.60,0.34|BRAVO,5.59,0.44"
MILLI = "ALFA,5.60,170|BRAVO,5.59,220"
RELATIVE = [("", "ALFA", 200, 1, True), ("", "BRAVO", 100, 2, True)]


def encoded(text):
    return text.replace("|", "\n").encode()


def read(text, **options):
    return read_for(FLAGS, encoded(text), options)


def holds(comparison, meant):
    found = [(r.measurand, r.lab, r.value, r.u, r.include) for r in comparison.rows]
    return sorted(found) == [(*row[:3], approx(row[3], rel=1e-12), row[4]) for row in sorted(meant)]


def refusal(text, **options):
    with pytest.raises(kcrv.InputError) as caught:
        read(text, **options)
    return str(caught.value)


def flagged(header, yes, no):
    return f"Lab,x,u,{header}|ALFA,5.60,0.17,{yes}|BRAVO,5.59,0.22,{yes}|CHARLIE,6.9,0.2,{no}"
