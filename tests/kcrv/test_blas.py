import os
import subprocess
import sys

PROGRAM = """
import numpy
from threadpoolctl import threadpool_info
from kcrv.statistics.blas import one_thread

def threads():
    return [each["num_threads"] for each in threadpool_info() if each["user_api"] == "blas"]

with one_thread():
    assert set(threads()) == {1}
import scipy.linalg
before = threads()
with one_thread():
    assert threads() == [1] * len(before)
assert threads() == before
"""


def test_a_blas_that_is_imported_later_is_limited_too():
    environment = os.environ | {"OPENBLAS_NUM_THREADS": "2"}
    run = subprocess.run([sys.executable, "-c", PROGRAM], env=environment, capture_output=True)
    assert run.returncode == 0, run.stderr
