"""Starting fast rests on what stays unloaded."""

import subprocess
import sys

import pytest

import kcrv
from testbed.tables import VOLUME

LIST_MODULES_AT_EXIT = """
import atexit, sys
atexit.register(lambda: print(*sys.modules, file=sys.stderr))
from cli.main import main
main()
"""
NOT_FOR_A_PLAIN_EVALUATION = {
    "asyncio",
    "cli.commands.local",
    "httpx",
    "jinja2",
    "kcrv.evaluation.bundle",
    "kcrv.library",
    "kcrv.methods.dark_uncertainty",
    "kcrv.reports.content.document",
    "kcrv.validation",
    "matplotlib",
    "narwhals",
    "pandas",
    "python_calamine",
    "rich.console",
    "scipy.integrate",
    "scipy.linalg",
    "scipy.optimize",
    "scipy.stats",
    "services",
}


def python(program, *arguments):
    command = [sys.executable, "-c", program, *map(str, arguments)]
    return subprocess.run(command, capture_output=True, text=True, check=True)


def modules_loaded_by(*arguments):
    return set(python(LIST_MODULES_AT_EXIT, *arguments).stderr.split())


@pytest.mark.parametrize("flags", [[], ["--json"]])
def test_a_plain_evaluation_leaves_the_heavy_modules_unloaded(flags):
    loaded = modules_loaded_by("evaluate", VOLUME, *flags)
    assert "kcrv.methods.procedures.procedure_a" in loaded
    # Older versions of these two import scipy.linalg and rich themselves.
    theirs = python("import sys, scipy.special, typer; print(*sys.modules)").stdout.split()
    assert loaded.difference(theirs) & NOT_FOR_A_PLAIN_EVALUATION == set()
    assert "numpy.f2py.crackfortran" not in loaded


def test_the_version_loads_no_command():
    loaded = modules_loaded_by("--version")
    assert "typer" in loaded
    assert loaded & {"numpy", "cli.flags"} == set()


def test_the_collector_runs_once_the_command_is_loaded():
    program = "import atexit, gc, cli.main\natexit.register(lambda: print(gc.isenabled()))\n"
    assert python(program + "cli.main.main()", "--version").stdout.endswith("True\n")


def test_the_package_lists_its_names_before_they_are_loaded():
    assert set(python("import kcrv; print(*dir(kcrv))").stdout.split()) >= set(kcrv.__all__)


def test_the_package_has_no_other_names():
    with pytest.raises(AttributeError, match="evaluation_in"):
        kcrv.evaluation_in  # noqa: B018
