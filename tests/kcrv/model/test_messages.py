"""Faults and warnings are codes with parameters, and each reader gets its own words."""

import ast
import json
import pickle
import re
from pathlib import Path
from string import Formatter

import pytest

import kcrv
from kcrv.model.messages import CATALOGUE, code_of, in_context, say, worded
from kcrv.model.refusals import _CODES
from kcrv.reports.content.wording import in_words
from services.base.errors import CATALOGUE as OF_THE_SERVICE
from testbed.tables import one, table

ROOT = Path(kcrv.__file__).parents[1]
PACKAGES = {"kcrv": CATALOGUE} | dict.fromkeys(("services", "api", "worker"), OF_THE_SERVICE)
ERRORS = re.compile(r"(Input|Limit|Conflict|Forbidden|TooMany)Error|Fault|\w+\.fault")


def calls(package):
    for file in sorted((ROOT / package).rglob("*.py")):
        if "readers" not in file.parts or "published" in file.parts:
            nodes = ast.walk(ast.parse(file.read_text(encoding="utf-8")))
            for node in (each for each in nodes if isinstance(each, ast.Call)):
                yield f"{file.relative_to(ROOT)}:{node.lineno}", node


def said(package):
    for place, call in calls(package):
        if ast.unparse(call.func) == "say" and isinstance(call.args[0], ast.Constant):
            yield place, call.args[0].value, {each.arg for each in call.keywords}


def parameters_of(entry):
    templates = (entry[key] for key in ("text", "command", "people") if key in entry)
    return {name for each in templates for _, name, _, _ in Formatter().parse(each) if name}


@pytest.mark.parametrize("package", PACKAGES)
def test_each_call_gives_the_parameters_that_its_sentences_need(package):
    entries = PACKAGES[package].entries
    wrong = [
        (place, code)
        for place, code, given in said(package)
        if code not in entries or parameters_of(entries[code]) != given
    ]
    assert wrong == []


def test_every_sentence_is_used_and_no_code_has_two():
    used = {code for package in PACKAGES for _, code, _ in said(package)} | {*_CODES.values()}
    assert {*CATALOGUE.entries, *OF_THE_SERVICE.entries} - used == set()
    assert CATALOGUE.entries.keys() & OF_THE_SERVICE.entries.keys() == set()
    for package in ("kcrv", "services"):
        texts = (each.read_text(encoding="utf-8") for each in ROOT.glob(f"{package}/messages/*"))
        keys = [key for text in texts for key in re.findall(r"(?m)^([\w-]+)(?:\.text)? =", text)]
        assert len(keys) == len(set(keys))


@pytest.mark.parametrize("package", PACKAGES)
def test_no_refusal_is_written_as_a_sentence(package):
    written = [
        place
        for place, call in calls(package)
        if ERRORS.fullmatch(ast.unparse(call.func))
        and call.args
        and isinstance(
            call.args[-1 if "fault" in ast.unparse(call.func) else 0], ast.Constant | ast.JoinedStr
        )
    ]
    assert written == []


@pytest.mark.parametrize("catalogue", [CATALOGUE, OF_THE_SERVICE], ids=["kcrv", "services"])
def test_only_the_command_is_told_of_flags(catalogue):
    for code, entry in catalogue.entries.items():
        assert entry.keys() <= {"text", "command", "people", "in_report"}, code
        assert not re.search(r"--[a-z]", entry["text"] + entry.get("people", "")), code


def test_a_fault_has_its_code_and_each_reader_its_remedy():
    results = table([0, 1, 2], [1, 1, 1])
    with pytest.raises(kcrv.InputError) as caught:
        kcrv.link(results, results, correlation={"A": 0, "C": 0})
    (fault,) = caught.value.faults
    assert fault.code == "missing-correlation"
    assert fault.parameters == {"lab": "B"}
    assert fault.message.endswith("independent)")
    assert str(worded(fault.message, "command")).endswith("--correlation B=R")
    assert str(worded(fault.message, "people")).endswith("independent)")
    assert pickle.loads(pickle.dumps(fault)).message.parameters == {"lab": "B"}


def test_a_fault_that_a_program_makes_has_a_code_too():
    assert kcrv.Fault("its own words", 3).code == "invalid-input"


def test_a_warning_keeps_its_code_in_the_document():
    result = kcrv.evaluate(table([0, 9], [1, 1], dof=[4, None]), "procedure-a")
    document = json.loads(result.to_json())["measurands"][0]
    assert [each["code"] for each in document["warning_codes"]] == ["failed-check", "unused-dof"]
    (parsed,) = kcrv.Result.from_json(result.to_json()).measurands
    assert parsed.warnings == document["warnings"]
    assert list(map(in_words, parsed.warnings)) == list(
        map(in_words, result.measurands[0].warnings)
    )


def test_a_warning_of_an_earlier_release_is_shown_as_it_stands():
    document = kcrv.evaluate(table([0, 9], [1, 1]), "procedure-a").to_dict()
    del document["measurands"][0]["warning_codes"]
    (warning,) = kcrv.Result.from_json(json.dumps(document)).measurands[0].warnings
    assert code_of(warning) is None
    assert in_words(warning) == warning


def test_a_label_stays_text_whatever_it_looks_like():
    label = "$x_i$ {lab} --linking procedure-a does p = 1e-05"
    warning = in_context(label, say("common-but-not-linking", lab=label))
    assert str(in_words(warning)).count(label) == 2


def test_the_details_are_plain_data():
    details = one(table([0, 1, 9], [1, 1, 1]), "auto", trials=1000).details
    assert json.loads(json.dumps(details)) == details
    assert type(details["reason"]) is str
