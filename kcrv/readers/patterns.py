"""Patterns that are compiled when they are first used.

A clean table needs few of the reader's, and compiling them all took a fifth of the command's time.
"""

import re
from typing import Any, cast


class _Lazy:
    def __init__(self, source: str, flags: int) -> None:
        self._given = source, flags

    def __getattr__(self, name: str) -> Any:
        vars(self)[name] = found = getattr(re.compile(*self._given), name)
        return found


def lazy(source: str, flags: int = 0) -> re.Pattern[str]:
    """Call its own methods. The functions of `re` do not take it."""
    return cast("re.Pattern[str]", _Lazy(source, flags))
