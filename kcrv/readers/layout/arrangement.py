"""A block -> its tables: one, or one for each laboratory or measurand across the top."""

import re
from collections.abc import Iterator
from dataclasses import dataclass, field, replace

from kcrv.model.errors import Fault
from kcrv.model.measurement import SECOND
from kcrv.readers.advice import Advice
from kcrv.readers.block import Block, Column
from kcrv.readers.grid import listed, shown
from kcrv.readers.headers import vocabulary as words
from kcrv.readers.layout import assigning, choice, direction, members, second_quantity
from kcrv.readers.layout.answers import Answers
from kcrv.readers.layout.columns import columns_of
from kcrv.readers.layout.owners import Quantity, quantities_of
from kcrv.readers.roles import STATEMENTS, TAGS, UNCERTAINTIES
from kcrv.readers.table import Table
from kcrv.readers.values.numbers import is_figure

#: One column of these, after the last of a wide table's groups, is for them all.
_SHARED = ("k", "include", "exclude", "expired", "reason", "date", "unit")
_PER_RESULT = (*_SHARED, "dof", "distribution")


@dataclass(eq=False)
class Layout:
    """Nothing is told to the user yet, since the block may be a helper that is passed over."""

    block: Block
    description: str = "one result a row"
    tables: list[Table] = field(default_factory=list)
    faults: list[Fault] = field(default_factory=list)
    inferences: list[str] = field(default_factory=list)
    #: Of laboratories, values and uncertainties: how many it has a header for.
    essentials: int = 0
    #: Whether all its numbers are computed from results that stand elsewhere.
    is_derived: bool = False
    #: The laboratory that all its results are of, if it has no labels.
    lab: str = ""
    #: Whether that is so by the user's word, which puts it beside the other laboratories' tables.
    is_of_one_lab: bool = False
    #: If it has the uncertainties of another table: that one.
    of_values: "Layout | None" = None


def arrange(
    block: Block, answers: Answers, advice: Advice, lab: str = "", is_bare: bool = False
) -> Layout:
    """A block `is_bare` if the uncertainties of its values stand in another."""
    block.columns = columns_of(block)
    assigning.assign_roles(block)
    for column in block.columns:
        column.role = "" if column.role in answers.dropped else column.role
    answers.assign(block)
    second_quantity.settle(block)
    return _Arranger(block, answers, advice, lab, is_bare).layout()


class _Arranger:
    def __init__(
        self, block: Block, answers: Answers, advice: Advice, lab: str, is_bare: bool
    ) -> None:
        self._block, self._advice, self._needs_labels = block, advice, not lab
        self._layout = Layout(block, lab=lab)
        self._is_bare, self._asymmetry = is_bare, answers.asymmetry
        self._quantities = quantities_of(block.columns)
        for each in self._quantities:
            each.is_stated_apart = is_bare and bool(each.column.index)
        self._lab = choice.label_column(block, stated=True)

    def layout(self) -> Layout:
        layout, block = self._layout, self._block
        has = {column.role for column in block.columns}
        own = [each for each in self._quantities if not each.is_computed]
        layout.is_derived = bool(self._quantities) and not own
        is_stated = any(each.is_stated for each in own) or not has.isdisjoint(STATEMENTS)
        has_corner = not any(column.header for column in block.columns[:1]) and "value" in has
        layout.essentials = bool(self._lab or has_corner) + ("value" in has) + is_stated
        groups = self._groups(own)
        layout.tables = self._wide(groups) if groups else self._long()
        for table in layout.tables:
            layout.faults += members.settle(table, self._advice, self._asymmetry, self._is_bare)
        if layout.tables:
            layout.faults += second_quantity.attach(block, layout.tables, self._advice)
            used = {column for table in layout.tables for column in table.columns}
            for column in set(block.columns) - used:
                column.role = "sign" if column.role == "sign" else ""
        return layout

    def _ask(self, column: Column, cause: str, roles: dict[str, str]) -> None:
        remedy = self._advice.column(self._block.reference(column), roles)
        self._layout.faults.append(self._block.question(column, f"{cause}; {remedy}"))

    def _missing(self, role: str, what: str) -> None:
        block = self._block
        row = block.place(block.header_row, 0).row or None
        remedy = self._advice.missing(role)
        if role == "value" and block.body and not any(c.has_figures for c in block.columns):
            remedy = (
                "give each laboratory, value and uncertainty a cell of its own, under a line of"
                " headers such as lab, value, u"
            )
        message = f"no column was recognised as {what}; {remedy}"
        self._layout.faults.append(Fault(message, row=row, column=role, sheet=block.grid.sheet))

    def _groups(self, own: list[Quantity]) -> list[Quantity]:
        """The quantities of a wide table: each has a name and an uncertainty of its own."""
        chosen = [each for each in own if each.column.assigned]
        stated = [each for each in own if each.is_stated]
        if any(each.column.sole for each in chosen):
            stated = chosen
        names = [each.name for each in stated]
        are_versions = all(words.VERSION.search(name.rpartition(": ")[2]) for name in names)
        # As reported and as revised: the first has no word of its own.
        are_versions |= len({_without_version(name) for name in names}) == 1
        if len(set(names)) < max(2, len(names)) or "" in names:
            return []
        if are_versions and self._lab:
            return chosen if len(chosen) > 1 else []
        # One that has lost its uncertainty is a fault, and must not just drop out.
        lone = (
            each for each in own if each.column.role == "value" and each.name not in ("", *names)
        )
        alike = {each.column.meaning.exact for each in stated if each.column.role == "value"}
        return stated + [
            each
            for each in lone
            if each.column.has_figures
            and each.column.meaning.exact in alike
            and not chosen
            and not each.uncertainties
        ]

    def _long(self) -> list[Table]:
        block, layout = self._block, self._layout
        lab = self._lab or (
            choice.label_column(block, stated=False) if self._needs_labels else None
        )
        quantities = [each for each in self._quantities if each.column is not lab]
        found = choice.value_candidates(block, quantities)
        if lab and block.head:
            if not self._lab and lab.header:
                layout.inferences.append(f"{shown(lab.header)} holds the laboratories")
            lab.role = "lab"
        elif self._needs_labels and not (lab and lab.assigned):
            self._missing("lab", "the laboratories")
        if len(found) != 1 or not (block.head or found[0].column.assigned):
            self._ask_for_value(found)
            return []
        (quantity,) = found
        if not quantity.is_stated:  # a column that we do not know stands between them
            later = (
                q for q in quantities if q.column.index > quantity.column.index and q.is_stated
            )
            if (other := next(later, None)) and not (
                other.called or other.column.role or other.column.group
            ):
                quantity.uncertainties += other.uncertainties
        value = quantity.column
        if not value.role:
            unit = f", in {value.meaning.unit}" * bool(value.meaning.unit)
            layout.inferences.append(f"{shown(value.name)} holds the values{unit}")
        value.role = "value"
        apart = ("", "value", "lab", "covariance", *words.IDLE, *SECOND)
        others = [c for c in block.columns if c.role not in apart]
        chosen = [c for c in others if c.role in UNCERTAINTIES and c.assigned]
        columns = [c for c in others if c.role not in UNCERTAINTIES]
        columns += [value, *filter(None, [lab]), *dict.fromkeys(quantity.uncertainties + chosen)]
        return [self._table(quantity, columns)]

    def _ask_for_value(self, candidates: list[Quantity]) -> None:
        if not candidates:
            self._missing("value", "the values")
            return
        if self._block.head and len(candidates) > 2 and not any(q.is_stated for q in candidates):
            message = "no column was recognised as an uncertainty; each value needs one beside it"
            message += (
                f". If the uncertainties are in a table of their own, {self._advice.apart('2')}"
            )
            self._layout.faults.append(self._block.fault(self._block.header_row, None, message))
        names = listed([shown(each.column.name) for each in candidates])
        column = candidates[min(1, len(candidates) - 1)].column
        for each in candidates:
            each.column.asked = True
        cause = f"{len(candidates)} columns might each be the result: {names}"
        if len({each.column.header for each in candidates}) == 1:
            cause = f"{len(candidates)} columns stand under {shown(column.header)}"
        if not self._block.head:
            cause = "no line was recognised as the table's header"
        remedy = self._advice.column(
            self._block.reference(column), {"value": "if it is the result"}
        )
        if len(candidates) > 2:  # any one that was offered would be taken on trust
            remedy = f"for the one that is, {self._advice.missing('value')}"
        if len(candidates) == 2:  # so that the one flag on offer is never the wrong one
            role = {"value": "if that is the result"}
            both = (self._advice.column(self._block.reference(q.column), role) for q in candidates)
            remedy = ", or ".join(dict.fromkeys(both))
        message = (
            f"{cause}; {remedy}. Replicates need a column for their mean, and measurands each need"
            " a column of uncertainties"
        )
        self._layout.faults.append(
            self._block.question(column, message if self._block.head else f"{cause}; {remedy}")
        )

    def _table(self, quantity: Quantity, columns: list[Column]) -> Table:
        for column in quantity.uncertainties:
            if quantity.called and quantity.called in (
                column.meaning.subject,
                column.meaning.aside,
            ):
                column.meaning = replace(column.meaning, subject="", aside="")
        return Table(self._block, sorted(columns, key=lambda column: column.index))

    def _wide(self, groups: list[Quantity]) -> list[Table]:
        block, layout = self._block, self._layout
        first = min(c.index for each in groups for c in (each.column, *each.uncertainties))
        keys = [c for c in block.columns if c.index < first and c.role not in _PER_RESULT]
        names = _shortened([each.name for each in groups])
        self._orient(keys, names)
        is_own = not self._needs_labels and not any(c.role == "measurand" for c in keys)
        lab = self._lab or (None if is_own else self._key_as_lab(keys, names))
        labs_down = bool(lab) or is_own
        if layout.faults:
            return []
        shared = [c for c in block.columns if c.role in ("measurand", "nominal", *TAGS)]
        if not labs_down:
            shared = [c for c in shared if c.role == "measurand" or c.assigned]
        layout.essentials, block.names = 3, names
        across = "measurands" if labs_down else "laboratories"
        down = "laboratory" if labs_down else "measurand"
        layout.description = f"one {down} a row, with columns for {len(groups)} {across}"
        if block.turned:
            layout.description = (
                f"{down} names across the top, with rows for {len(groups)} {across}"
            )
        layout.inferences.append(f"{listed(list(map(shown, names)))} are the {across}")
        extras = _extras(block, groups, labs_down)
        tables = []
        for quantity, name in zip(groups, names, strict=True):
            quantity.column.role = "value"
            own = [quantity.column, *quantity.uncertainties, *extras[quantity]]
            table = self._table(quantity, [*filter(None, [lab]), *shared, *own])
            if labs_down:
                unit = lab.meaning.unit if lab and is_figure(name) and name[-1].isdigit() else ""
                table.measurand = f"{name} {unit}".strip()
            else:
                table.lab = name
            tables.append(table)
        return tables

    def _orient(self, keys: list[Column], names: list[str]) -> None:
        naming = ("lab", "measurand", *["nominal"] * bool(self._block.turned))
        corners = [c for c in self._block.columns if c.role in naming]
        if self._block.turned and not corners:  # its header did not fit a row of codes
            corners = [c for c in keys if c.meaning.role in naming and not (c.role or c.assigned)]
        if len(corners) != 1 or corners[0] not in keys:
            return
        block, corner = self._block, corners[0]
        others = (c for c in keys if c is not corner and not c.role and not c.assigned)
        hold_labs = (direction.labs_are_down(block, column, names) for column in others)
        if corner.role != "lab" and any(hold_labs):
            return
        labs_down = direction.labs_are_under_corner(block, corner, names)
        if labs_down is not None:
            corner.role, self._lab = ("lab", corner) if labs_down else ("measurand", None)
            return
        own, across = (listed(list(map(shown, e[:3]))) for e in (block.sample(corner), names))
        roles = {"lab": "if it is the first", "measurand": "if it is the second"}
        reference = block.address(corner) if block.turned else block.reference(corner)
        cause = f"the laboratories may be {own}, or else {across}"
        remedy = self._advice.column(reference, roles)
        self._layout.faults.append(block.question(corner, f"{cause}; {remedy}"))

    def _key_as_lab(self, keys: list[Column], names: list[str]) -> Column | None:
        """The column at the left, if it holds the laboratories and not the measurands."""
        if any(column.role == "measurand" for column in self._block.columns):
            labs = [c for c in keys if not c.role and not c.assigned]
            lab = next((c for c in labs if direction.labs_are_down(self._block, c, names)), None)
            if lab:
                lab.role = "lab"
            return lab
        keys = [column for column in keys if column.role or not column.assigned]
        if not keys:
            self._missing("lab", "the laboratories")
            return None
        lab = choice.label_column(self._block, stated=False)
        key = choice.narrowed(keys, lambda c: c.role != "count", lambda c: c.header)[-1]
        if lab in keys and lab and direction.labs_are_down(self._block, lab, names):
            lab.role = "lab"
            return lab
        if direction.labs_are_down(self._block, key, names) is not False:
            cause = "nothing tells whether the laboratories stand down the page or across the top"
            roles = {"lab": "if this column holds the laboratories", "measurand": "if it does not"}
            self._ask(key, cause, roles)
        key.role = "measurand"
        return None


def _without_version(name: str) -> str:
    return ": ".join(part for part in name.split(": ") if not words.LATER_VERSION.fullmatch(part))


def _shortened(names: list[str]) -> list[str]:
    """Without what they all end in: one symbol under each name, or the name of the quantity."""
    if len({name.rpartition(": ")[2] for name in names}) == 1:
        return [name.rpartition(": ")[0] for name in names]
    starts, _, ends = zip(*(name.rpartition(" ") for name in names), strict=True)
    is_idle = words.QUANTITY.fullmatch(ends[0]) or words.CONNECTOR.fullmatch(ends[0])
    return _shortened(list(starts)) if len(set(ends)) == 1 and all(starts) and is_idle else names


def _extras(block: Block, groups: list[Quantity], labs_down: bool) -> dict[Quantity, list[Column]]:
    """Each group's columns of k, degrees of freedom and so on."""
    found: dict[Quantity, list[Column]] = {each: [] for each in groups}
    for role in _PER_RESULT:
        columns = [column for column in block.columns if column.role == role]
        for column in columns:
            for owner in _owners(block, column, groups, len(columns) == 1, labs_down):
                found[owner].append(column)
    return found


def _owners(
    block: Block, column: Column, groups: list[Quantity], is_alone: bool, labs_down: bool
) -> Iterator[Quantity]:
    said = set(re.findall(r"[^\W_]+", column.header.removeprefix(column.group)))
    for each in groups:
        own = each.name.removeprefix(each.column.group).strip(": ")
        is_named = own and set(re.findall(r"[^\W_]+", own)) <= said - {"k", "K"}
        if is_named and each.column.group == column.group:
            yield each
            return
    before = [each for each in groups if each.column.index < column.index]
    is_merged = bool(column.group and block.grid.appearance.spans)
    is_last = len(before) == len(groups) and not is_merged
    if not before or (is_alone and is_last and column.role in (_SHARED if labs_down else ("k",))):
        yield from groups
    elif same := [each for each in groups if column.group and each.column.group == column.group]:
        yield choice.narrowed(same, lambda each: each in before)[-1]
    elif not column.group:
        yield before[-1]
