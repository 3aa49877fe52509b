"""A table's columns, one for each role: which of two holds, and whose each unit is."""

import re
from collections.abc import Iterator
from dataclasses import replace

from kcrv.model.errors import Fault
from kcrv.readers.advice import Advice
from kcrv.readers.block import Column, Content
from kcrv.readers.grid import listed, shown
from kcrv.readers.headers import vocabulary as words
from kcrv.readers.headers.grammar import is_generic
from kcrv.readers.layout import choice
from kcrv.readers.roles import NUMERIC, SIDES, STATEMENTS, UNCERTAINTIES
from kcrv.readers.table import Table
from kcrv.readers.values import units
from kcrv.readers.values.numbers import has_own_uncertainty, is_interval

#: These are used only where they are needed to tell a laboratory's rows apart.
_WHEN_NEEDED = ("measurand", "nominal", "artefact", "date")
_A_PART = (
    "this is one part of an uncertainty; add the whole as a column u, or give both parts as u_A"
    " and u_B, with 0 for one that is negligible"
)
_SYMBOL = re.compile(r"[^\W\d_]{1,2}[0-9]?(?:[_ ]?(?:i|j|lab))?|Δ\w{1,3}")


def settle(table: Table, advice: Advice, asymmetry: str | None, is_bare: bool) -> list[Fault]:
    table.columns = [c for c in table.columns if not _is_displaced(table, c)]
    _name_parts(table)
    faults = [*_foreign(table, advice), *_sides(table, advice, asymmetry)]
    _attach_units(table)
    if any(c.role in ("u", "u_rel_scale") for c in table.columns) or _has_pairs(table):
        _keep_type_b(table)
        table.columns = [c for c in table.columns if c.role not in ("u_a", "u_b")]
    faults += _twins(table, advice)
    faults += () if faults or is_bare else _unstated(table, advice)
    faults += _transfer_twice(table, advice)
    for column in table.columns:
        if column.meaning.doubt and column.role in NUMERIC:
            remedy = advice.column(
                table.block.reference(column), {f"{column.spelled} / UNIT": "with its unit"}
            )
            faults.append(table.block.question(column, f"{column.meaning.doubt}; {remedy}"))
        if column.meaning.rival_k and column.role in UNCERTAINTIES:
            faults.append(_which_factor(table, column, advice))
    return faults


def _keep_type_b(table: Table) -> None:
    """Beside the total it is only needed as the part that a laboratory's results share."""
    parts = table.having("u_b")
    if len(parts) != 1 or not table.has_tags or table.having("u_shared"):
        return
    column, meaning = parts[0], parts[0].meaning
    is_standard = not (meaning.k or meaning.traits & {"U", "expanded"})
    is_in_the_unit = not meaning.unit or units.factor_between(
        meaning.unit, table.value.meaning.unit
    )
    if is_standard and is_in_the_unit and column.content is Content.FIGURES:
        column.role = "u_shared"
        column.meaning = replace(meaning, traits=meaning.traits | {"standard", "type B"})


def _transfer_twice(table: Table, advice: Advice) -> Iterator[Fault]:
    block, transfer = table.block, table.column("u_transfer")
    for column in table.having("u"):
        is_total = re.search(r"(?<![a-z])(?:tot|total|overall)(?![a-z])", column.header.lower())
        if transfer and is_total and not (column.assigned or transfer.assigned):
            remedies = (
                advice.column(block.reference(transfer), {"unused": "if it does"}),
                advice.column(block.reference(column), {column.spelled: "if it does not"}),
            )
            cause = f"this total may already hold {shown(transfer.name)}"
            yield block.question(column, f"{cause}; {', or '.join(remedies)}")


def _which_factor(table: Table, column: Column, advice: Advice) -> Fault:
    factors = (column.meaning.k, column.meaning.rival_k)
    roles = {f"{column.symbol.capitalize()} (k={k})": f"if it is {k}" for k in factors}
    remedy = advice.column(table.block.reference(column), roles)
    return table.block.question(column, f"its header names two coverage factors; {remedy}")


def _is_displaced(table: Table, column: Column) -> bool:
    if column.assigned:
        return False
    if column.role in _WHEN_NEEDED and not column.meaning.exact and not table.lab:
        return True
    if column.role in (*NUMERIC, "sign") and column.content is Content.SIGNS:
        return True
    rivals = {column.role} | ({"u"} if column.role in (*STATEMENTS, "side") else set())
    return any(each.assigned and each.role in rivals - {"unit"} for each in table.columns)


def _has_pairs(table: Table) -> bool:
    return any(map(has_own_uncertainty, table.block.sample(table.value)))


def _name_parts(table: Table) -> None:
    """u(A) and u(B) are u_A and u_B, and so are A and B under Uncertainty."""
    marked = {c.meaning.aside or c.meaning.subject or c.group: c for c in table.having("u")}
    if {"A", "B"} <= marked.keys():
        for name in "AB":
            column = marked[name]
            column.role = f"u_{name.lower()}"
            column.meaning = replace(column.meaning, aside="", subject="")


def _is_own(column: Column, value: Column) -> bool:
    """Whether the words beside the uncertainty leave it that of the result.

    An unknown subscript may mean anything. Unknown words beside "uncertainty" are mostly those of
    another language, and harmless unless they name a component or another quantity.
    """
    known = set(re.findall(r"[^\W_]+", value.header.lower()))
    group = "" if column.group == value.group else column.group
    subject, above = (
        " ".join(
            w
            for w in re.findall(r"[^\W_]+|%", text.lower())
            if w not in known and not is_generic(w)
        )
        for text in (column.meaning.subject, group)
    )
    if column.assigned or not (subject or above):
        return True
    if words.LOOSE["spread"].search(f"{subject} {above}") or words.SCALING.search(subject):
        return False
    is_quantity = words.QUANTITY.search(subject) and words.QUANTITY.search(value.header)
    is_other = is_quantity or words.COMPONENT.search(subject) or words.CONDITION.search(subject)
    return not subject or (bool(words.UNCERTAINTY.search(column.header)) and not is_other)


def _has_other_words(column: Column, value: Column) -> bool:
    subject = column.meaning.subject
    return not (column.assigned or is_generic(subject) or subject.lower() in value.header.lower())


def _unit_by_uncertainty(table: Table) -> None:
    """The V of value_V is a unit beside an uncertainty in µV, as the K of (Tref/K) beside mK."""
    value, meaning = table.value, table.value.meaning
    last = value.header.rpartition("/")[2].rstrip(")]") if "/" in value.header else ""
    if value.header.endswith(f"_{meaning.subject}") and not table.block.names:
        last = meaning.subject
    stated = (column.meaning.unit for column in table.having(*UNCERTAINTIES))
    converts = any(units.power_of_difference(each, last) is not None for each in stated if each)
    if not meaning.unit and units.is_unit(last) and converts:
        value.meaning = replace(meaning, unit=last)


def _foreign(table: Table, advice: Advice) -> Iterator[Fault]:
    """An uncertainty of something else is not used; if there is no other, the user is asked."""
    value = table.value
    _unit_by_uncertainty(table)
    if not value.meaning.unit and value.meaning.aside and value.meaning.exact:
        value.meaning = replace(value.meaning, unit=value.meaning.aside)
    stating = table.having(*UNCERTAINTIES)
    odd = [c for c in stating if not _is_own(c, value) or not _settle_aside(c, value)]
    if any(c.role == "u" and not c.meaning.subject and c not in odd for c in stating):
        odd += [c for c in stating if c.role == "u" and _has_other_words(c, value) and c not in odd]
    others = [c for c in stating if c not in odd and c.role in ("u", "u_rel_scale")]
    if others or _has_pairs(table):
        # One in a unit that does not convert is still the result's, and is told as that.
        table.columns = [c for c in table.columns if c not in odd or c.role != "u"]
        odd = [c for c in odd if c.role not in ("u", "u_a", "u_b")]
    for column in odd:
        if _is_a_part(column):
            yield table.block.question(column, _A_PART)
            continue
        if _is_own(column, value):
            column.meaning = replace(column.meaning, unit=column.meaning.aside)
            continue
        roles = {column.spelled: "if it is the whole uncertainty of the result"}
        if words.SCALING.search(column.meaning.subject) or "×" in column.meaning.subject:
            roles = {
                f"{column.spelled} / UNIT": "with its unit, such as % or 10^-6, if it is the whole"
                " uncertainty of the result,"
            }
        remedy = advice.column(table.block.reference(column), roles | {"unused": "if it is not"})
        cause = f"with the words {shown(column.meaning.subject or column.group)}, this may be"
        yield table.block.question(
            column, f"{cause} another uncertainty than the result's; {remedy}"
        )


def _is_a_part(column: Column) -> bool:
    said = f"{column.meaning.subject} {column.meaning.aside}"
    return not column.assigned and bool(words.A_PART.search(said) or words.ONE_SOURCE.search(said))


def _settle_aside(column: Column, value: Column) -> bool:
    """Whether what follows in brackets is the value's unit or its symbol."""
    meaning, unit = column.meaning, value.meaning.unit
    aside = meaning.aside
    if not aside or (column.assigned and meaning.unit):
        return True
    if aside == value.meaning.aside:
        value.meaning = replace(value.meaning, unit=unit or aside)
        column.meaning = replace(meaning, unit=meaning.unit or value.meaning.unit)
        return True
    converts = units.power_of_difference(aside, unit) is not None if unit else value.meaning.exact
    if not meaning.unit and units.is_unit(aside) and converts:
        column.meaning = replace(meaning, unit=aside)
        return True
    is_argument = f"({aside})" in re.sub(r" \(", " ", column.header) or bool(meaning.unit)
    return is_argument and (bool(_SYMBOL.fullmatch(aside)) or column.assigned)


def _sides(table: Table, advice: Advice, asymmetry: str | None) -> Iterator[Fault]:
    """Beside a symmetric uncertainty they are not used."""
    sides = table.having("side", *SIDES)
    if any(column not in sides for column in table.statements):
        table.columns = [column for column in table.columns if column not in sides]
    elif len(sides) == 2 and asymmetry:
        for column, role in zip(sides, SIDES, strict=True):  # each rule treats them alike
            letter = re.match(r"[-+]? ?([uU])(?![a-z]{2})", column.header)
            traits = column.meaning.traits | set(
                letter[1] if letter and not column.assigned else ""
            )
            column.role, column.meaning = role, replace(column.meaning, traits=traits)
    elif sides:
        table.columns = [column for column in table.columns if column not in sides]
        names = " and ".join(shown(column.name) for column in sides)
        remedy = f", or {advice.asymmetry}" * (len(sides) == 2)
        yield table.block.fault(
            table.block.header_row,
            sides[0],
            f"{names} {'give' if sides[1:] else 'gives'} an asymmetric uncertainty, and the methods"
            f" take one standard uncertainty for each result; add it as a column u{remedy}",
            "asymmetry" if remedy else None,
        )


def _attach_units(table: Table) -> None:
    """A column of units is of the numbers just before it, or else of the value."""
    value, block = table.value, table.block
    columns = [c for c in table.having("unit") if c.content is not Content.EMPTY]
    if not columns:
        return
    of_uncertainty = [c for c in columns if c.meaning.role == "unit" and {*c.meaning.roles} & {"u"}]
    for column in of_uncertainty:
        absolute = [c for c in table.having(*UNCERTAINTIES) if not c.relative]
        for each in absolute or table.statements:
            each.units = column
    general = [column for column in columns if column not in of_uncertainty]
    before = {
        c.index + 1: c
        for c in block.columns
        if c.has_figures and c is not value
        if not all(cell[-1].isalpha() for cell in block.sample(c))  # 1 kg has its own
    }
    value_has_unit = bool(value.meaning.unit) or any(c.index not in before for c in general)
    for column in general:
        left = before.get(column.index)
        is_axis = left and left.role == "measurand" and left.header.lower() != "measurand"
        if left and (value_has_unit or is_axis) and not left.meaning.unit and left.role != "k":
            left.units = column
            column.role = "unit" if left.role or left.index < value.index else ""
        elif value.units is None:
            value.units = column
        else:
            continue
        of_uncertainty.append(column)
    table.unit_columns = [column for column in of_uncertainty if column.role]
    table.columns = [c for c in table.columns if c.role]


def _form(column: Column) -> tuple[object, ...]:
    """Columns that differ in this are two statements of one uncertainty, and no rivals."""
    if column.role != "u":
        return (column.role,)
    traits, unit = column.meaning.traits, column.meaning.unit
    is_standard = bool(traits & {"u", "standard", "combined"}) and "expanded" not in traits
    return column.role, column.relative, is_standard, column.meaning.k, units.is_percentage(unit)


def _twins(table: Table, advice: Advice) -> Iterator[Fault]:
    block, by_form = table.block, dict[tuple[object, ...], list[Column]]()
    for column in table.columns:
        if column.role != "measurand" and column not in table.unit_columns:
            by_form.setdefault(_form(column), []).append(column)
    if table.value.units:
        by_form.get(("unit",), []).insert(0, table.value.units)
    for twins in by_form.values():
        left = choice.narrowed(
            twins,
            lambda c: c.content is not Content.EMPTY,
            lambda c: choice.is_shown(block, c),
            lambda c: c.has_figures or c.role not in NUMERIC,
            lambda c: c.meaning.exact or words.LATER_VERSION.search(c.header),
        )
        if len(left) > 1 and len({tuple(block.cells(c)) for c in left}) == 1:
            left = left[:1] if len({c.meaning.unit for c in left}) == 1 else left
        table.columns = [c for c in table.columns if c in left or c not in twins]
        if len(left) > 1:
            yield _which_twin(table, left, advice)


def _which_twin(table: Table, twins: list[Column], advice: Advice) -> Fault:
    block, column = table.block, twins[1]
    for each in twins:
        each.asked = True
    cause = f"{listed([shown(c.name) for c in twins])} are each {column.symbol}"
    if column.header == twins[0].header:
        cause = f"{len(twins)} columns stand under {shown(column.header)}"
    if column.role == "u":
        cause += "; if they are components, head them u_A and u_B, or add their total"
    choices = [
        advice.column(block.reference(c), {c.spelled: f"to use {shown(block.reference(c))}"})
        for c in twins[:3]
    ]
    return block.question(column, f"{cause}; {', or '.join(dict.fromkeys(choices))}")


def _unstated(table: Table, advice: Advice) -> Iterator[Fault]:
    block, roles = table.block, {column.role for column in table.statements}
    if len(roles & {"u_a", "u_b"}) == 1:
        (column,) = table.having("u_a", "u_b")
        yield block.question(column, _A_PART)
    if roles or _has_pairs(table):
        return
    candidates = [
        c
        for c in block.columns
        if c.has_figures or choice.share(block.sample(c), is_interval) > 0.5
        if c not in table.columns and (c.role or not c.assigned)
        if c.role in ("", "spread", *UNCERTAINTIES) and c.index > table.value.index
    ]
    message = f"no uncertainty of {shown(table.value.name)} was found; add a column u, or U with k"
    parts = [c for c in candidates if words.A_PART.search(c.header.replace("_", " "))]
    if len(parts) == 2:
        parts[0].asked = parts[1].asked = True
        names = " and ".join(shown(column.name) for column in parts)
        remedy = advice.parts(*map(block.reference, parts))
        message += f". If {names} are its two parts, as standard uncertainties, {remedy}"
    wholes = [c for c in candidates if not parts and "count" not in c.meaning.roles]
    for column in choice.narrowed(
        wholes, lambda c: c.role, lambda c: words.AN_ERROR.match(c.header)
    )[:1]:
        column.asked = True
        message += (
            f". If {shown(column.name)} is that uncertainty, {_as_which(table, column, advice)}"
        )
    row = block.place(block.header_row, table.value.index).row
    yield Fault(message, row=row or None, column="u", sheet=block.grid.sheet)


def _as_which(table: Table, column: Column, advice: Advice) -> str:
    """Only the roles that it can have by its header, since each would be taken on trust."""
    if words.A_SQUARE.search(column.header.replace("_", " ")):
        when = "if it is the variance of the result, and not that of single readings"
        return advice.column(table.block.reference(column), {"variance": when})
    is_relative = column.relative or re.search(r"\b(?:rsd|cv)\b", column.header, re.IGNORECASE)
    suffix = "_rel" if is_relative else ""
    roles = {f"u{suffix}": "if it is a standard one", f"U{suffix}": "if it is expanded"}
    if not column.has_figures:
        when = "if its cells are intervals around the values"
        return advice.column(table.block.reference(column), {"U": when})
    if column.meaning.k or column.meaning.traits & {"U", "expanded"}:
        roles = {f"U{suffix}": ""}
    if not is_relative and not column.meaning.unit and not column.meaning.aside:
        roles = {role: when or "if it is in the unit of the values" for role, when in roles.items()}
        if "u" in roles:
            roles["u_rel"] = "if it is a standard one as a fraction of the value"
        roles["U_rel"] = "if it is an expanded one as a fraction of the value"
    return advice.column(table.block.reference(column), roles).strip()
