"""The program's messages in the words of a page or a report."""

from kcrv.methods import METHODS
from kcrv.model.messages import Message, worded
from kcrv.model.prose import Rich, Run, Text, pieces_of
from kcrv.reports.rounding import typeset


def _place(warning: str) -> str:
    return warning.wordings.get("in_report", "") if isinstance(warning, Message) else ""


def is_told(warning: str, among_many: bool = False) -> bool:
    """The table of many linked measurands has only the link's own check, and not the CIPM's."""
    is_of_cipm = isinstance(warning, Message) and "context" in warning.parameters
    return _place(warning) == "told" and not (among_many and is_of_cipm)


def is_for_programmers(warning: str) -> bool:
    """It is about the program's input and not the comparison, so it belongs in the appendix."""
    return _place(warning) == "appendix"


def _title(method: str) -> str:
    return METHODS[method].description.title if method in METHODS else method


def for_people(message: str) -> Text:
    return worded(message, "people", _title, typeset)


def in_words(warning: str) -> Text:
    """As a sentence.

    >>> from kcrv.model.messages import say
    >>> print(in_words(say("unused-dof", method="mean")))
    The arithmetic mean does not use the degrees of freedom.
    """
    return _as_sentence(warning, for_people(warning))


def of_any_method(message: str, method: str, is_for_people: bool) -> Text:
    """With no name for the method that it is about, so that several can share it."""

    def name(other: str) -> str:
        if other == method:
            return "the method"
        return _title(other) if is_for_people else other

    if is_for_people:
        return _as_sentence(message, worded(message, "people", name, typeset))
    return _as_sentence(message, worded(message, "command", name))


def _as_sentence(message: str, text: Text) -> Text:
    if not (isinstance(message, Message) and message.begins_with_method):
        return text
    first, *rest = pieces_of(text)
    return Rich((Run(capitalised(str(first))), *rest))


def capitalised(text: str) -> str:
    return text[:1].upper() + text[1:]


def title_of(label: str) -> str:
    """Of an evaluation that is labelled by its method, as in `2: procedure-a`."""
    number, _, name = label.rpartition(": ")
    if name not in METHODS:
        return label
    title = capitalised(_title(name).removeprefix("the "))
    return f"{number}: {title}" if number else title
