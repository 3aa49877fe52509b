"""Where a note says something of a laboratory that the table's rows do not show."""

import re

from kcrv.readers.guessing.entries import Entries
from kcrv.readers.layout.captions import statements_in
from kcrv.readers.values import remarks
from kcrv.readers.values.remarks import Verdict

_LONGEST_NOTE = 1000


def singled_out(note: str, tables: list[Entries]) -> str | None:
    """A laboratory to which the note gives its own coverage factor, kind of u, or unit."""
    has_k = any(each.table.column("k") for each in tables)
    for sentence in _sentences(note):
        topics = {topic for topic, _ in statements_in(sentence)} - {"unit"}
        if topics - ({"k", "expanded", "standard"} if has_k else set()):
            labs = _inclusions(tables)
            if lab := next((each for each in labs if remarks.singles_out(sentence, each)), None):
                return lab
    return None


def still_counted(note: str, tables: list[Entries]) -> list[str]:
    """Of the laboratories that a note leaves out, those that count, if others of them do not."""
    clauses = re.split(r"[.;]\s|,? (?:but|while|whereas) ", note[:_LONGEST_NOTE])
    said = " ".join(each for each in clauses if remarks.lets_count(each) is Verdict.NO)
    said = re.sub(r"\b(?:by|pilot|to|than|with)\W+(?:the )?(?:pilot\W+)?\S+", "", said)
    inclusions = _inclusions(tables) if said else {}
    named = [lab for lab in inclusions if remarks.names(said, lab)]
    counted = [lab for lab in named if all(inclusions[lab])]
    return counted if len(counted) < len(named) else []


def not_listed(note: str, tables: list[Entries]) -> list[str]:
    """Where a note names the laboratories of the reference value: the others that count."""
    if not remarks.speaks_of_reference(note):
        return []
    inclusions = _inclusions(tables)
    bare = {lab: remarks.unmarked(lab)[0] for lab in inclusions}
    named: set[str] = set()
    for sentence in _sentences(note):
        own = [name for name in bare.values() if remarks.names(sentence, name)]
        named.update(own if remarks.lists_those_that_count(sentence, own) else ())
    others = (lab for lab, name in bare.items() if name not in named and any(inclusions[lab]))
    return list(others) if named else []


def is_unheeded(note: str, tables: list[Entries]) -> bool:
    """Whether it says that a result does not count, and the rows do not show it."""
    is_general = remarks.tells_of_exclusion(note)
    is_asked = any("asked" in each.answered.values() for each in tables)
    if is_asked or not (is_general or remarks.tells_of_withdrawal(note)):
        return False
    inclusions = _inclusions(tables)
    named = {lab for lab in inclusions if remarks.names(note, lab)}
    counted = {lab for lab in named if all(inclusions[lab])}
    is_flagged = any(each.table.having("include", "exclude") for each in tables)
    if not is_general:
        return bool(counted) and not is_flagged
    if named:
        return counted == named
    return not is_flagged and all(all(each.include) for each in tables)


def _sentences(note: str) -> list[str]:
    return re.split(r"[.;]\s", note[:_LONGEST_NOTE])


def _inclusions(tables: list[Entries]) -> dict[str, list[bool]]:
    """For each laboratory, whether each of its results counts."""
    found: dict[str, list[bool]] = {}
    for entries in tables:
        table, key = entries.table, entries.table.column("lab")
        labels = table.cells(key) if key else [table.label or table.lab or ""] * len(table)
        for label, counts in zip(labels, entries.include, strict=True):
            if label:
                found.setdefault(label, []).append(counts)
    return found
