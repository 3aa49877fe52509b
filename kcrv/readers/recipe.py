"""A recipe: where everything stands in a file, and what it is. `docs/reference/recipe.md`."""

import hashlib
import json
from collections.abc import Mapping
from dataclasses import MISSING, dataclass, field, fields, is_dataclass
from functools import cache
from typing import Annotated, Any, Literal

from pydantic import BeforeValidator, ConfigDict, Field, TypeAdapter, ValidationError, with_config

from kcrv.model.errors import Fault, InputError, did_you_mean, refuse
from kcrv.model.refusals import in_our_words
from kcrv.readers.grid import MOST_COLUMNS, index_of
from kcrv.readers.roles import ROLES

VERSION = 1

#: Whether the file stated it, kcrv inferred it, or the user chose it.
By = Literal["stated", "inferred", "chosen"]
Status = Literal["included", "excluded", "unused", "measurand"]
#: Which one uncertainty stands for two sides.
Asymmetry = Literal["larger", "mean", "rms"]
Letter = Annotated[str, Field(pattern=r"^[A-Z]{1,3}$")]
RowNumber = Annotated[int, Field(ge=0, strict=True)]
Unit = Annotated[str, Field(max_length=400)]
Cells = tuple[str, ...]

_OF_THE_FILE = ("decimal", "date_order", "unit", "sheet", "encoding")
_STRICT = ConfigDict(extra="forbid", coerce_numbers_to_str=True)


def _lines(header: Any) -> Any:
    is_one_line = isinstance(header, list) and header and not isinstance(header[0], list)
    return [header] if is_one_line else header


@with_config(_STRICT)
@dataclass(frozen=True)
class ColumnRule:
    column: Letter
    role: str
    #: Its name in messages, if that is not simply what its header's cells say.
    name: str = ""
    unit: Unit = ""
    #: The column that has the unit of each of its cells.
    units_in: Letter | None = None
    k: Annotated[str, Field(pattern=r"^[0-9]{1,30}(\.[0-9]{1,30})?(e[-+]?[0-9]{1,2})?$")] | None = (
        None
    )
    #: What a column of coverage factors does to `k`.
    k_column: Literal["agrees", "overrides", "unused"] = "agrees"
    #: Of an uncertainty inside the cells of a value: after a ± or in brackets.
    part: Literal["±", "()"] | None = None
    #: Of values, where that tells what a relative uncertainty is relative to.
    kind: Literal["difference", "amount"] | None = None
    #: What an empty cell means in a column of yes and no.
    empty: Literal["included", "excluded"] | None = None
    fill_down: bool = False
    #: The cells that are read as another text, as without a footnote's mark.
    read_as: dict[str, str] = field(default_factory=dict)
    #: If it holds for only one of the names across the top, or only under one heading.
    of: str | None = None
    under: str | None = None
    #: What is not listed was chosen.
    by: dict[Literal["role", "unit", "k", "relative", "empty"], By] = field(default_factory=dict)


@with_config(_STRICT)
@dataclass(frozen=True)
class RowRule:
    """It holds for each row that has these cells. Of two, the one that names more holds."""

    where: dict[Letter, str]
    status: Status
    #: Only where the cells do not tell two rows apart.
    row: RowNumber | None = None
    #: Of a heading: the measurand that it names.
    name: str = ""
    of: str | None = None
    by: By = "chosen"


@with_config(_STRICT)
@dataclass(frozen=True)
class Range:
    """A header, and the rows under it as far as the next range."""

    header: Annotated[tuple[Cells, ...], BeforeValidator(_lines)]
    #: A range without any is passed over.
    columns: tuple[ColumnRule, ...]
    sheet: str | None = None
    #: Where it began in the recipe's own file. Elsewhere its header is looked for.
    row: RowNumber | None = None
    #: The line of the header that has the columns' names.
    line: Annotated[int, Field(ge=1, strict=True)] = 1
    #: Whether its header runs down the page. Its first row is then column A.
    turned: bool = False
    #: Its first and last column, if another table stands beside it.
    span: tuple[Letter, Letter] | None = None
    #: The lines above it that tell it from a table with the same header.
    titles: tuple[Cells, ...] = ()
    #: What the names in `of` are.
    across: Literal["labs", "measurands"] | None = None
    #: The laboratory that all its results are of.
    lab: str = ""
    #: What the names of its measurands begin with.
    measurand: str = ""
    #: The measurand of the rows above the first heading.
    heading: str = ""
    asymmetry: Asymmetry | None = None
    rows: tuple[RowRule, ...] = ()


@with_config(_STRICT)
@dataclass(frozen=True)
class Note:
    """A line that holds no result."""

    cells: Cells
    sheet: str | None = None
    #: Whether a unit or a coverage factor rests on it, so that the file must have it.
    needed: bool = False


@with_config(_STRICT)
@dataclass(frozen=True)
class Correction:
    cell: Annotated[str, Field(pattern=r"^[A-Z]{1,3}[1-9][0-9]{0,7}$")]
    was: str
    now: str
    sheet: str | None = None


@with_config(_STRICT)
@dataclass(frozen=True)
class Recipe:
    recipe: Annotated[int, Field(strict=True, ge=1)]
    ranges: Annotated[tuple[Range, ...], Field(min_length=1)]
    #: The SHA-256 of the file that it was made for. Its corrections are for no other.
    file: str | None = None
    encoding: str | None = None
    separator: Literal["\t", ";", ",", "|", "  ", " "] | None = None
    #: The one sheet to read.
    sheet: str | None = None
    quantity: tuple[str, ...] = ()
    decimal: Literal[".", ","] | None = None
    date_order: Literal["dmy", "mdy"] | None = None
    #: Of the values that have none.
    unit: Unit = ""
    by: dict[Literal["decimal", "date_order"], By] = field(default_factory=dict)
    unused_sheets: tuple[str, ...] = ()
    notes: tuple[Note, ...] = ()
    corrections: tuple[Correction, ...] = ()


def as_document(part: Any) -> Any:
    """Of a recipe or a part of one: its JSON, without what has its default."""
    if isinstance(part, tuple):
        return list(map(as_document, part))
    if not is_dataclass(part):
        return part
    document = {}
    for each in fields(part):
        default = each.default if each.default_factory is MISSING else each.default_factory()
        if getattr(part, each.name) != default:
            document[each.name] = as_document(getattr(part, each.name))
    return document


def as_text(document: Any, indent: str = "") -> str:
    """JSON for a person to edit, with a line for each column, row and note."""
    inner = f"{indent}  "
    if isinstance(document, dict) and ("ranges" in document or "columns" in document):
        lines = [f'{inner}"{key}": {as_text(value, inner)}' for key, value in document.items()]
        return "{\n" + ",\n".join(lines) + f"\n{indent}}}"
    if isinstance(document, list) and document and not isinstance(document[0], str):
        return (
            "[\n" + ",\n".join(inner + as_text(each, inner) for each in document) + f"\n{indent}]"
        )
    return json.dumps(document, ensure_ascii=False)


def layout_to_remember(document: dict[str, Any]) -> str | None:
    """A digest of its headers, if the user has chosen anything in it that a guess would not."""
    ranges = document["ranges"]
    of_columns = [rule.get("by", {}) for each in ranges for rule in each["columns"]]
    choices = [
        *("chosen" in by.values() or "role" not in by for by in of_columns),
        *("by" not in rule for each in ranges for rule in each.get("rows", ())),
        *("lab" in each or "asymmetry" in each for each in ranges),
        *(name in document and name not in document.get("by", {}) for name in _OF_THE_FILE),
    ]
    headers = json.dumps([each["header"] for each in ranges])
    return hashlib.sha256(headers.encode()).hexdigest() if any(choices) else None


def wrong(place: str, cause: str) -> Fault:
    """`place` is a path in the recipe, such as ranges/1/columns/3, counted from 1."""
    return Fault(f"{place}: {cause}" if place else cause, option="recipe", code="bad-recipe")


@cache
def _adapter() -> TypeAdapter[Recipe]:
    return TypeAdapter(Recipe)


def _object(pairs: list[tuple[str, Any]]) -> dict[str, Any]:
    found: dict[str, Any] = {}
    for key, value in pairs:
        if key in found:
            raise ValueError(f"the key {key[:60]!r} is given twice")
        found[key] = value
    return found


def recipe_in(text: str) -> Recipe:
    try:
        document = json.loads(text, object_pairs_hook=_object)
        json.dumps(document, ensure_ascii=False).encode()  # half of a surrogate pair is no text
    except (ValueError, RecursionError) as error:
        raise InputError(wrong("", f"it is not valid JSON: {error}")) from None
    if not isinstance(document, dict) or "recipe" not in document:
        raise InputError(wrong("", 'it is no recipe; one begins with {"recipe": 1'))
    if type(document["recipe"]) is int and document["recipe"] > VERSION:
        raise InputError(wrong("", "it is of a later version of kcrv; upgrade to use it"))
    try:
        recipe = _adapter().validate_python(document)
    except ValidationError as error:
        raise InputError(map(_fault_of, error.errors()[:100])) from None
    for number, each in enumerate(recipe.ranges, 1):
        refuse(wrong(f"ranges/{number}{place}", cause) for place, cause in _faults(each).items())
    return recipe


def _fault_of(error: Any) -> Fault:
    steps = (step + 1 if isinstance(step, int) else step[:60] for step in error["loc"])
    is_unknown = error["type"] == "unexpected_keyword_argument"
    cause = "a recipe has no such field" if is_unknown else in_our_words(error)
    return wrong("/".join(map(str, steps)), cause)


def _faults(own: Range) -> Mapping[str, str]:
    """By their places. What needs the file to be seen is told when it is applied."""
    faults = {}
    letters = {rule.column for rule in own.columns}
    names = {rule.of for rule in own.columns} - {None}
    if own.line > max(1, len(own.header)):
        faults["/line"] = f"the header has only {len(own.header)} lines"
    if not all(map(any, own.header)) or (own.turned and not own.header):
        faults["/header"] = "a line of it is empty"
    if own.span and (own.turned or not index_of(own.span[0]) <= index_of(own.span[1])):
        faults["/span"] = "give the first and the last column of a range that is not turned"
    if bool(names) != bool(own.across):
        faults["/across"] = "give it if the columns have names in `of`, and only then"
    for number, rule in enumerate(own.columns, 1):
        if cause := _fault_in(rule, letters):
            faults[f"/columns/{number}"] = cause
    for number, row in enumerate(own.rows, 1):
        if unknown := row.where.keys() - letters:
            faults[f"/rows/{number}"] = f"the range has no column {min(unknown)}"
        elif row.of not in (None, *names):
            faults[f"/rows/{number}"] = "no column is of that name"
        elif bool(row.name) != (row.status == "measurand"):
            faults[f"/rows/{number}"] = "give `name` for a heading, and only then"
    return faults


def _fault_in(rule: ColumnRule, letters: set[str]) -> str:
    if rule.role not in ROLES:
        return f"there is no role {rule.role[:60]!r}{did_you_mean(rule.role[:60], list(ROLES))}"
    role = ROLES[rule.role]
    if index_of(rule.column) >= MOST_COLUMNS:
        return f"a table has at most {MOST_COLUMNS} columns"
    if rule.units_in and rule.units_in not in letters - {rule.column}:
        return f"the range has no other column {rule.units_in}"
    if rule.k and not role.expanded:
        return "only an expanded uncertainty, whose role has a capital U, takes a coverage factor"
    if rule.k and not float(rule.k):
        return "the coverage factor must be above zero"
    if rule.part and role.name != "u":
        return "only u, U, u_rel or U_rel can be a part of a value's cell"
    if rule.empty and role.name not in ("include", "exclude"):
        return "only a column of yes and no takes `empty`"
    if rule.fill_down and role.name not in ("lab", "measurand"):
        return "only laboratories and measurands are filled down"
    return ""
