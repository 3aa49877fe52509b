"""Releases 1.0.0 and 1.1.0 stored two kinds of record as bare text. This gives them their fields.

The words below are those releases' own, so they stay as they are when today's wording changes.
"""

import re
from typing import Any


def remark(text: str) -> dict[str, Any]:
    return {"text": text, "is_warning": not text.startswith("Converted or inferred: ")}


def appendix_entry(stored: dict[str, Any]) -> dict[str, Any]:
    _date, _, text = stored["text"].partition(". ")
    labs = (lab for lab in stored["reveals"] if text.startswith(f"{lab} reported an error"))
    return stored | {"error_of": next(labs, "")} | _exclusion(text, stored["reveals"])


def _exclusion(text: str, labs: list[str]) -> dict[str, Any]:
    """A long list of measurands was cut short, so this counts as an exclusion from all."""
    for lab in labs:
        if re.match(rf"{re.escape(lab)}'s results( for .*?)? were excluded from", text):
            return {"exclusion_of": lab}
    return {}
