"""The file that a table was read from, and how."""

import base64
from dataclasses import dataclass
from typing import Any


@dataclass(frozen=True)
class Origin:
    name: str
    #: As it came. Empty for a table that was given in Python.
    content: bytes
    recipe: dict[str, Any]
    #: Each conversion and inference, and each corrected cell, as a clause.
    inferred: tuple[str, ...] = ()
    corrected: tuple[str, ...] = ()

    def as_document(self) -> dict[str, Any]:
        return vars(self) | {"content": base64.b64encode(self.content).decode()}
