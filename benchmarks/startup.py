"""The command on a small table, from its start to its exit, against importing NumPy and SciPy."""

import os
import subprocess
import sys
import time
from functools import partial

from benchmarks.timing import cpu_seconds, report
from testbed.deployment import KCRV
from testbed.tables import CO60, VOLUME

ROUNDS = 20
IMPORT = [sys.executable, "-c", "import numpy, scipy.special"]
#: Each with the most that it may take, if it has a target.
COMMANDS = {
    "Procedure A, as text": (["evaluate", VOLUME], 2),
    "Procedure A, as JSON": (["evaluate", VOLUME, "--json"], 2),
    "Procedure B by auto, 19 laboratories": (["evaluate", CO60], None),
    "--version": (["--version"], None),
    "--help": (["--help"], None),
}


def run(command):
    # The command starts no BLAS threads. They would slow the import alone, and flatter us.
    environment = os.environ | {"OPENBLAS_NUM_THREADS": "1"}
    environment.pop("PYTHONDONTWRITEBYTECODE", None)
    subprocess.run(command, env=environment, capture_output=True, check=True)


def cpu_of_children():
    times = os.times()
    return times.children_user + times.children_system


def main():
    work = {"import": partial(run, IMPORT)}
    for name, (arguments, _) in COMMANDS.items():
        work[name] = partial(run, [KCRV, *arguments])
    for start in work.values():  # compiles the byte code, and fills the disk's cache
        start()
    for what, clock in (("Processor time", cpu_of_children), ("Elapsed time", time.perf_counter)):
        times = cpu_seconds(ROUNDS, clock, **work)
        print(f"{what}, over that of the import ({times['import']:.2f} s)")
        for name, (_, at_most) in COMMANDS.items():
            report(f"{name} ({times[name]:.2f} s)", times[name] / times["import"], at_most)


if __name__ == "__main__":
    main()
