"""Procedure B with all degrees of equivalence, against drawing alone and a plain script."""

import subprocess
import sys
import time
from concurrent.futures import ThreadPoolExecutor
from functools import partial
from itertools import combinations

import numpy as np

import kcrv
from benchmarks.timing import cpu_seconds, draw_normals, report
from testbed.tables import CO60, table


def plain_script(comparison, trials=10**6):
    x, u = np.array([(row.value, row.u) for row in comparison.rows]).T
    z = np.random.default_rng(0).normal(x[:, None], u[:, None], (len(x), trials))
    q = np.median(z, axis=0)
    span = int(0.95 * trials)

    def summarise(series):
        ranked = np.sort(series)
        best = np.argmin(ranked[span:] - ranked[:-span])
        return series.mean(), series.std(ddof=1), ranked[best], ranked[best + span]

    return [
        summarise(q),
        *(summarise(row - q) for row in z),
        *(summarise(a - b) for a, b in combinations(z, 2)),
    ]


def draw_on(threads):
    """What a second core gives at best, on this machine and at this time."""
    with ThreadPoolExecutor(threads) as pool:
        list(pool.map(draw_normals, [19] * 4))


def peak_megabytes(trials):
    """Of a process of its own. Linux only: ru_maxrss would inherit this one's peak."""
    script = (
        f"import kcrv; kcrv.evaluate({str(CO60)!r}, 'procedure-b', trials={trials});"
        "print(open('/proc/self/status').read().split('VmHWM:')[1].split()[0])"
    )
    return int(subprocess.check_output([sys.executable, "-c", script])) * 1024 / 1e6


def main():
    co60 = kcrv.read(CO60)
    ours = partial(kcrv.evaluate, co60, "procedure-b", threads=1)
    ours(trials=1000)

    times = cpu_seconds(15, draw=draw_normals, ours=ours)
    report("19 laboratories, 10^6 trials", times["ours"], unit="s")
    report("  over drawing the normals", times["ours"] / times["draw"], at_most=2)

    def five_times():
        for _ in range(5):
            ours()

    times = cpu_seconds(
        3, plain=partial(plain_script, co60), five=five_times, long=partial(ours, trials=10**7)
    )
    report("  plain script over ours", 5 * times["plain"] / times["five"], at_least=8)
    report("10^7 trials over 10^6", 5 * times["long"] / times["five"], at_most=11)
    report("  peak memory", peak_megabytes(10**7), at_most=600, unit="MB")

    work = {f"on {n}": partial(ours, trials=10**7, threads=n) for n in (1, 2)}
    work |= {f"drawing on {n}": partial(draw_on, n) for n in (1, 2)}
    times = cpu_seconds(20, time.monotonic, **work)  # elapsed times scatter more
    report("  elapsed time on one core over two", times["on 1"] / times["on 2"], at_least=1.7)
    report("  the same for drawing alone", times["drawing on 1"] / times["drawing on 2"])

    rng = np.random.default_rng(0)
    for labs, rounds in ((7, 5), (50, 2), (200, 1)):
        synthetic = table(rng.normal(0, 2, labs), rng.uniform(0.5, 2, labs))
        work = partial(kcrv.evaluate, synthetic, "procedure-b", threads=1)
        times = cpu_seconds(rounds, draw=partial(draw_normals, labs), ours=work)
        report(
            f"{labs} laboratories ({times['ours']:.2f} s) over drawing",
            times["ours"] / times["draw"],
        )


if __name__ == "__main__":
    main()
