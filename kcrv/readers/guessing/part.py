"""All that has been guessed of one block."""

from dataclasses import dataclass, field

from kcrv.readers.guessing.entries import Entries
from kcrv.readers.layout.arrangement import Layout
from kcrv.readers.names import Section


@dataclass
class Part:
    layout: Layout
    #: One for each of its tables.
    entries: list[Entries] = field(default_factory=list)
    sections: list[Section] = field(default_factory=list)

    @property
    def measurand(self) -> str:
        """What its sheet and its title put before the names of all its measurands."""
        if not self.sections:
            return ""
        first = self.sections[0]
        return ": ".join(filter(None, first.prefixes[:-1] if first.heading else first.prefixes))
