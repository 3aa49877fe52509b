"""`python -m tests.promises.in_use.write [VERSION...]` has releases write their databases here.

It takes each release's code from git's history, and runs fill.py with it. The tests read only the
files that this leaves.
"""

import os
import subprocess
import sys
import tempfile
from pathlib import Path

FOLDER = Path(__file__).resolve().parent
COMMITS = {"1.0.0": "4cd1949", "1.1.0": "590d242"}


def write(version):
    archive = subprocess.check_output(["git", "archive", COMMITS[version]], cwd=FOLDER.parents[2])
    with tempfile.TemporaryDirectory() as source:
        subprocess.run(["tar", "-x"], input=archive, cwd=source, check=True)
        subprocess.run(
            [sys.executable, "-P", FOLDER / "fill.py", FOLDER / f"{version}.json"],
            env=os.environ | {"PYTHONPATH": source},
            cwd=source,
            check=True,
        )


if __name__ == "__main__":
    for each in sys.argv[1:] or COMMITS:
        write(each)
