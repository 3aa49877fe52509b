"""Only `procedures.py` knows the procedures apart. All else asks what a procedure does."""

import ast
import re
from pathlib import Path
from typing import get_args

import jinja2
import pytest
from jinja2 import nodes

from services.workflow import procedures
from services.workflow.fields import Registration
from services.workflow.machine import ACTIONS, rules_in
from services.workflow.procedures import PROCEDURES, Procedure, ProcedureName
from services.workflow.steps.members import blank

ROOT = Path(__file__).parents[3]
# The library cannot import the workflow, and has an option whose value is "mra".
PACKAGES = ("api", "cli", "services", "worker")
OWN_NAMES = {
    name
    for name, value in vars(procedures).items()
    if isinstance(value, Procedure) and name != "DEFAULT_PROCEDURE"
}
#: How an expression that is a procedure, or its name, ends.
IS_PROCEDURE = re.compile(r"(\b|_)(procedure|rules)(\.name)?$", re.IGNORECASE)


def in_python(source):
    for node in ast.walk(ast.parse(source)):
        if isinstance(node, ast.Constant) and node.value in PROCEDURES:
            yield node.lineno
        if {getattr(node, field, None) for field in ("attr", "name")} & OWN_NAMES:
            yield node.lineno
        compared = [node.left, *node.comparators] if isinstance(node, ast.Compare) else []
        compared += [node.subject] if isinstance(node, ast.Match) else []
        if any(IS_PROCEDURE.search(ast.unparse(each)) for each in compared):
            yield node.lineno


def dotted(node):
    if isinstance(node, nodes.Getattr):
        return f"{dotted(node.node)}.{node.attr}"
    return node.name if isinstance(node, nodes.Name) else ""


def in_template(source):
    tree = jinja2.Environment().parse(source)
    yield from (each.lineno for each in tree.find_all(nodes.Const) if each.value in PROCEDURES)
    for each in tree.find_all(nodes.Compare):
        compared = [each.expr, *(operand.expr for operand in each.ops)]
        if any(IS_PROCEDURE.search(dotted(side)) for side in compared):
            yield each.lineno


@pytest.mark.parametrize(("pattern", "search"), [("*.py", in_python), ("*.html", in_template)])
def test_no_other_file_names_or_compares_a_procedure(pattern, search):
    files = {path for package in PACKAGES for path in (ROOT / package).rglob(pattern)}
    files -= {ROOT / "services/workflow/procedures.py"}
    assert len(files) > 50
    assert [f"{path}:{line}" for path in files for line in search(path.read_text("utf-8"))] == []


@pytest.mark.parametrize(
    ("search", "source"),
    [
        (in_python, "register(procedure='mra')"),
        (in_python, "dossier.procedure == other"),
        (in_python, "view.rules.name in names"),
        (in_python, "found is DEFAULT_PROCEDURE"),
        (in_python, "from services.workflow.procedures import _CCPR"),
        (in_template, "{{ {'ccpr': 1}[name] }}"),
        (in_template, "{% if view.procedure != other %}{% endif %}"),
    ],
)
def test_the_search_finds_each_way_of_asking(search, source):
    assert list(search(source)) == [1]


def test_each_name_has_its_procedure():
    assert set(get_args(ProcedureName)) == set(PROCEDURES)


def test_each_step_that_is_not_common_is_some_procedures_own():
    own = {name for each in PROCEDURES.values() for name in each.own_steps}
    assert own == {kind.name for kind in ACTIONS if not kind.is_common}


@pytest.mark.parametrize("procedure", PROCEDURES.values(), ids=PROCEDURES)
def test_those_who_are_to_approve_a_draft_may_do_so(procedure):
    members = {"participants": ["NPL"], "working_group": ["x"], "committee": ["x"]}
    dossier = blank(Registration(designation="K", procedure=procedure.name, **members), "PTB")
    rules = {kind.name: rule for kind, rule in rules_in(dossier).items()}
    for phase, roles in procedure.draft_approvers.items():
        assert set(roles) <= rules["approve"][phase]
