"""Laboratory effects for 50 laboratories, 10 drifting artefacts and 2000 rows."""

import time
from datetime import date, timedelta
from functools import partial

import numpy as np

import kcrv
from benchmarks.timing import cpu_seconds, draw_normals, report


def table():
    generator, lines = np.random.default_rng(0), ["lab,artefact,date,value,u,u_shared"]
    for lab in range(50):
        own = generator.normal(0, 0.4)
        for artefact in range(10):
            for day in generator.choice(1000, 4, replace=False).tolist():
                value = 10 * artefact + 0.002 * day + own + generator.normal(0, 0.3)
                when = date(2020, 1, 1) + timedelta(day)
                lines.append(f"L{lab},R{artefact},{when},{value:.3f},0.5,0.4")
    return "\n".join(lines).encode()


def main():
    fit = partial(kcrv.evaluate, table(), "laboratory-effects", drift="linear")
    print(f"The residuals have {fit().measurands[0].details['fit']['dof']} degrees of freedom.")
    times = cpu_seconds(5, time.perf_counter, draw=draw_normals, ours=fit)
    report("2000 rows, from the file to the result", times["ours"], at_most=2, unit="s")
    report("the same, over drawing", times["ours"] / times["draw"])


if __name__ == "__main__":
    main()
