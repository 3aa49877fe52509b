"""Which evaluations are of the same data."""

import json
from collections.abc import Mapping
from dataclasses import dataclass

from sqlalchemy.orm import Session

from services.base.digests import digest
from services.storage import inputs
from services.tables import Comparison, Evaluation, Input


@dataclass(frozen=True)
class Table:
    """A stored comparison in any of its versions, together with any copy of one of those."""

    name: str
    #: For each evaluation's label, the hash of the version that it is of.
    versions: dict[str, str]


def tables_of(session: Session, evaluations: Mapping[str, Evaluation]) -> list[Table]:
    """In the order of the evaluations, which are given by their labels."""
    used = {label: session.get_one(Input, each.input_id) for label, each in evaluations.items()}
    contents = {stored.id: _content_of(session, stored) for stored in set(used.values())}
    groups: list[set[str]] = []  # each has the ids of some comparisons, and their contents
    for stored in used.values():
        own = {stored.comparison_id, contents[stored.id]}
        related = [group for group in groups if group & own]
        groups = [group for group in groups if group not in related] + [own.union(*related)]
    tables: dict[int, Table] = {}
    for label, stored in used.items():
        number = next(n for n, group in enumerate(groups) if stored.comparison_id in group)
        name = session.get_one(Comparison, stored.comparison_id).name
        tables.setdefault(number, Table(name, {})).versions[label] = stored.sha256
    return list(tables.values())


def _content_of(session: Session, stored: Input) -> str:
    """A hash that ignores the order of the rows, and which of them are excluded."""
    if stored.takes_long:  # so only an exact copy is recognised
        return stored.sha256
    rows = (row | {"include": True} for row in inputs.table_of(session, stored).records())
    return digest("\n".join(sorted(json.dumps(row, sort_keys=True) for row in rows)))
