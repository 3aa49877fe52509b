"""The extended chi-squared test, and the CCPR cut-off on a whole spectrum."""

from functools import partial

import numpy as np

import kcrv
from benchmarks.timing import cpu_seconds, draw_normals, report
from testbed.tables import CO60, spectrum


def main():
    extended = partial(kcrv.evaluate, kcrv.read(CO60), "extended-chi2", threads=1)
    times = cpu_seconds(10, draw=draw_normals, ours=extended)
    report("extended-chi2, 19 laboratories, over drawing", times["ours"] / times["draw"], at_most=3)

    content = spectrum(np.random.default_rng(0), labs=15, wavelengths=500)

    def evaluate():
        return kcrv.evaluate(kcrv.read(content), "weighted-mean-cutoff", pilot="PILOT")

    result = evaluate()
    times = cpu_seconds(
        3, parse=partial(kcrv.read, content), write=result.to_json, all=lambda: evaluate().to_json()
    )
    ratio = times["all"] / (times["parse"] + times["write"])
    report(
        f"cut-off, file to JSON ({times['all']:.1f} s), over parsing and writing", ratio, at_most=3
    )


if __name__ == "__main__":
    main()
