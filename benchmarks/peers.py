"""The methods that are slow in the peer tools, against drawing 19 x 10^6 normals."""

from dataclasses import replace
from functools import partial

import numpy as np

import kcrv
from benchmarks.timing import cpu_seconds, draw_normals, report
from testbed.tables import CO60, grid, table


def main():
    co60, rng = kcrv.read(CO60), np.random.default_rng(0)
    u = rng.uniform(0.5, 2, 100)
    off = np.where(np.arange(100) % 3 == 0, rng.choice([-1, 1], 100) * rng.uniform(4, 10, 100), 0)
    first, *others = co60.rows
    far = replace(first, value=first.value + 100 * first.u, dof=4)
    with_outlier = kcrv.Comparison([far, *others])
    work = {
        "bootstrap": partial(
            kcrv.evaluate, co60, "dersimonian-laird", threads=1, uncertainty="bootstrap"
        ),
        "gauss": partial(kcrv.evaluate, co60, "hierarchical-gauss-gauss", threads=1),
        "outlier": partial(kcrv.evaluate, with_outlier, "hierarchical-gauss-gauss", threads=1),
        "subset": partial(
            kcrv.evaluate, table(u * (rng.normal(size=100) + off), u), "largest-consistent-subset"
        ),
    }
    ess = {name: each().measurands[0].details.get("ess") for name, each in work.items()}["gauss"]
    times = cpu_seconds(5, draw=draw_normals, **work)
    for name, what, target in (
        ("bootstrap", "DerSimonian-Laird bootstrap, 10 000 replicates", 1),
        ("gauss", f"Gauss-Gauss, effective sample size {ess:.0f}", 6),
        ("outlier", "Gauss-Gauss, with a far outlier whose ν is 4", 6),
        ("subset", "largest consistent subset of 100, a third discrepant", 4),
    ):
        report(f"{what} ({times[name]:.2f} s)", times[name] / times["draw"], at_most=target)
    large = partial(
        kcrv.evaluate, kcrv.read(grid(500, 1)), "largest-consistent-subset", bilateral=False
    )
    report(
        "largest consistent subset of 500",
        cpu_seconds(3, large=large)["large"],
        at_most=1,
        unit="s",
    )
    report("effective sample size, in thousands", ess / 1000, at_least=48, unit="")


if __name__ == "__main__":
    main()
