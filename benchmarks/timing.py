"""CPU times taken in turn within one run, so that a busy machine slows all of them alike."""

import time
from statistics import fmean

import numpy as np
import psutil


def cpu_seconds(rounds, clock=time.process_time, **work):
    times = {name: [] for name in work}
    for _ in range(rounds):
        for name, function in work.items():
            started = clock()
            function()
            times[name].append(clock() - started)
    return {name: fmean(each) for name, each in times.items()}


def draw_normals(labs=19):
    """Into a small buffer: allocating them all would take a fifth of the time, and flatter us."""
    generator, buffer = np.random.default_rng(0), np.empty(25_000)
    for _ in range(labs * 10**6 // buffer.size):
        generator.standard_normal(out=buffer)


def report(what, figure, at_most=None, at_least=None, unit="x"):
    verdict = ""
    if at_most is not None:
        verdict = f"at most {at_most}: {'met' if figure <= at_most else 'MISSED'}"
    if at_least is not None:
        verdict = f"at least {at_least}: {'met' if figure >= at_least else 'MISSED'}"
    print(f"{what:<66}{figure:>9.2f} {unit:<4}{verdict}", flush=True)


def cpu_of(process):
    """With its children, living and gone."""
    family = [psutil.Process(process.pid), *psutil.Process(process.pid).children(recursive=True)]
    return sum(sum(each.cpu_times()[:4]) for each in family)
