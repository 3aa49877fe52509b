"""Several tables on one sheet: a measurand each, or one table that goes on."""

import re
from collections import Counter
from collections.abc import Sequence
from itertools import combinations

from kcrv.readers.layout import choice
from kcrv.readers.layout.captions import PAGE, is_continued, title_in
from kcrv.readers.names import Section
from kcrv.readers.reading import Reading
from kcrv.readers.table import Table
from kcrv.readers.values import remarks

_OF_A_GROUP = re.compile(
    r"afrimets|apmp|coomet|eur[ao]met|gulfmet|sadcmet|sim|cipm|europe\w*|asia\w*|\w*america\w*"
    r"|africa\w*|pacific|other|remaining|further|regional|members?|participants|laboratories"
    r"|institutes|nmis|results|of|the|from|and"
)


def name_tables(sheet: Sequence[Sequence[Section]], reading: Reading) -> None:
    """The blocks of a sheet, each given as its sections, are a measurand each, or one continued."""
    if len(sheet) < 2:
        return
    titles = _distinguishing([sections[0].table for sections in sheet])
    labs = [{label for each in sections for label in each.labels} for sections in sheet]
    are_strangers = all(a.isdisjoint(b) for a, b in combinations(labs[:50], 2))
    if are_strangers and _only_name_groups(titles):
        titles = [""] * len(titles)
    seen: dict[str, set[tuple[str, ...]]] = {}
    names: list[str] = []
    for number, (sections, title) in enumerate(zip(sheet, titles, strict=True), 1):
        own = {(*each.prefixes, *identity) for each in sections for identity in each.identities()}
        name = title or (names[-1] if names else "")
        if not own.isdisjoint(seen.get(name, ())):
            name = f"{title} (table {number})" if title else f"Table {number}"
        seen.setdefault(name, set()).update(own)
        names.append(name)
    if len(seen) == 1:
        reading.infer(f"the {len(sheet)} tables are one table, continued")
        return
    owners: dict[str, set[str]] = {}
    for sections, name in zip(sheet, names, strict=True):
        for measurand in {each for section in sections for each in section.measurands}:
            owners.setdefault(measurand, set()).add(name)
    if "" in owners or any(len(each) > 1 for each in owners.values()):
        reading.infer(f"the {len(sheet)} tables are of {len(seen)} different measurands")
        if are_strangers:
            reading.warn(
                "The tables have no laboratory in common, and are evaluated apart. If they are of"
                " one measurand, put their rows under one header."
            )
        for sections, name in zip(sheet, names, strict=True):
            for section in sections:
                section.prefixes.insert(0, name or "Table 1")


def _only_name_groups(titles: Sequence[str]) -> bool:
    """As "Table 1. EURAMET laboratories" and "Table 2. APMP laboratories" do."""
    bare = (re.sub(r"^tab\w+\.? ?\d+\w?", "", title.lower()) for title in titles)
    own = [set(re.findall(r"\w+", title)) for title in bare]
    differing = set.union(*own) - set.intersection(*own)
    return bool(differing) and all(map(_OF_A_GROUP.fullmatch, differing))


def _distinguishing(tables: Sequence[Table]) -> list[str]:
    """For each table, the line of its titles that tells it from the others; or its header does."""
    lines = [
        [
            text
            for row in table.block.titles
            if (text := title_in(row))
            and not PAGE.search(text)
            and not is_continued(table.block)
            and not (table.block.follows and remarks.heads_exclusions(text))
        ]
        for table in tables
    ]
    counts = Counter(text for own in lines for text in set(own))
    depth = max(map(len, lines[1:])) or 1
    titles = [
        choice.narrowed(own[-depth:], lambda text: counts[text] == 1, choice.is_like_measurand)[:1]
        for own in lines
    ]
    subjects = [table.value.group or table.value.meaning.subject for table in tables]
    if not any(titles[1:]) and len(set(subjects)) > 1 and not any(t.block.names for t in tables):
        return subjects
    return ["".join(each) for each in titles]
