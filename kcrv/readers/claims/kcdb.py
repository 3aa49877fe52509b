"""CMCs as the KCDB's API gives them. Its client MSLNZ/msl-kcdb describes the fields."""

import json
import re
from collections.abc import Iterator
from typing import Annotated, Any, Literal

from pydantic import BaseModel, ConfigDict, Field, model_validator
from pydantic.alias_generators import to_camel

from kcrv.model.cmc import Cmc
from kcrv.model.errors import Fault, InputError, refuse
from kcrv.model.options import Number, parse_options
from kcrv.readers.formats.text.decoding import decode
from kcrv.readers.grid import shown
from kcrv.readers.reading import Reading

_OWN_FIELDS = {"cmcUncertainty", "uncertaintyEquation", "uncertaintyTable", "quantityValue"}
_FORMER = ("Archived", "Deleted")
#: The fields of ours that a fault may name, each with the KCDB's.
_NAMES = {"lab": "nmiCode", "cmc_id": "kcdbCode", "k": "coverageFactor", "range_unit": "cmc"}
_NAMES |= dict.fromkeys(("U", "U_to", "unit"), "cmcUncertainty")


class _Part(BaseModel):
    model_config = ConfigDict(
        alias_generator=to_camel, allow_inf_nan=False, coerce_numbers_to_str=True, defer_build=True
    )

    @model_validator(mode="before")
    @classmethod
    def _without_blanks(cls, given: Any) -> Any:
        """The KCDB has null or an empty text for what it lacks."""
        if not isinstance(given, dict):
            return given
        return {name: value for name, value in given.items() if value not in (None, "")}


class _Limits(_Part):
    lower_limit: Number | None = None
    upper_limit: Number | None = None
    unit: str = ""


class _Equation(_Part):
    equation: str = ""
    equation_comment: str = ""


class _Table(_Part):
    table_name: str = ""
    table_comment: str = ""
    table_contents: str = ""
    table_rows: int = 0


class _Parameter(_Part):
    parameter_name: str = ""
    parameter_value: str = ""


class _Record(_Part):
    kcdb_code: Annotated[str, Field(min_length=1)]
    nmi_code: str = ""
    status: str = ""
    quantity_value: str = ""
    kcdb_service_category: str = ""
    metrology_area_label: str = ""
    coverage_factor: Number | None = None
    uncertainty_mode: Literal["Absolute", "Relative"] | None = None
    cmc: _Limits = _Limits()
    cmc_uncertainty: _Limits = _Limits()
    uncertainty_equation: _Equation = _Equation()
    uncertainty_table: _Table = _Table()
    analyte_value: str = ""
    nuclide_value: str = ""
    analyte_matrix: str = ""
    instrument: str = ""
    instrument_method: str = ""
    parameters: list[_Parameter] = []
    comments: str = ""


def document_in(content: Any, reading: Reading) -> dict[str, Any] | None:
    """The API's answer, or only its list of records. None if it is something else."""
    if isinstance(content, bytes):
        reading.limits.check("max_file_bytes", len(content), "bytes in the file")
        if content.replace(b"\0", b"").lstrip(b"\xef\xbb\xbf\xff\xfe \t\r\n")[:1] not in b"[{":
            return None
        try:
            content = json.loads(decode(content, reading))
        except (ValueError, RecursionError):
            return None  # the reader of tables says where it is broken
    document = content if isinstance(content, dict) else {"data": content}
    records = document.get("data")
    if not isinstance(records, list):
        return None
    has_its_fields = any(isinstance(each, dict) and _OWN_FIELDS & each.keys() for each in records)
    return document if has_its_fields or "versionApiKcdb" in document else None


def cmcs_in(document: dict[str, Any], lab: str | None, reading: Reading) -> list[tuple[int, Cmc]]:
    records, total = document["data"], document.get("totalElements")
    reading.check_rows(len(records))
    if isinstance(total, int) and total > len(records):
        reading.warn(f"The file has {len(records)} of the {total} CMCs that the search found.")
    found, faults = [], list[Fault]()
    for number, given in enumerate(records, 1):
        try:
            if not isinstance(given, dict):
                raise InputError("it is no object with the fields of a CMC")
            record = parse_options(_Record, "a CMC", given)
            if record.status in _FORMER:
                sentence = "These CMCs are archived or deleted, and are passed over: {}."
                reading.name(sentence, shown(record.kcdb_code))
            else:
                found.append((number, parse_options(Cmc, "a CMC", _fields(record, lab))))
        except InputError as error:
            faults += _placed(error, number, given)
    refuse(faults)
    return found


def _placed(error: InputError, number: int, given: Any) -> Iterator[Fault]:
    code = given.get("kcdbCode") if isinstance(given, dict) else None
    record = f"record {number}" + (f" ({shown(code)})" if isinstance(code, str) and code else "")
    for fault in error.faults:
        name = _NAMES.get(fault.option or "", fault.option)
        yield Fault(f"{', '.join(filter(None, (record, name)))}: {fault.message}")


def _fields(record: _Record, lab: str | None) -> dict[str, Any]:
    size, form = record.cmc_uncertainty, _form(record)
    ends = [each for each in (size.lower_limit, size.upper_limit) if each is not None]
    if form and not all(ends):  # zeros stand in for the ends that it does not give
        ends = []
    if not (ends or form):
        raise InputError("it has no cmcUncertainty, uncertaintyEquation or uncertaintyTable")
    notes = ["The KCDB has greyed it out."] if record.status == "Greyed out" else []
    if record.coverage_factor is None:
        notes.append("It states no coverage factor, so k = 2 is taken.")
    texts = {
        "lab": record.nmi_code or lab or "",
        "cmc_id": record.kcdb_code,
        "form": form,
        "unit": _unit(size.unit),
        "range_unit": _unit(record.cmc.unit),
        "quantity": record.quantity_value,
        "category": record.kcdb_service_category,
        "area": record.metrology_area_label,
        "subject": record.analyte_value or record.nuclide_value,
        "description": _description(record),
    }
    return {name: " ".join(text.split()) for name, text in texts.items()} | {
        "U": ends[0] if ends else None,
        "U_to": ends[-1] if len(set(ends)) > 1 else None,
        "k": 2 if record.coverage_factor is None else record.coverage_factor,
        "mode": record.uncertainty_mode.lower() if record.uncertainty_mode else None,
        "lower": record.cmc.lower_limit,
        "upper": record.cmc.upper_limit,
        "table": record.uncertainty_table.table_contents,
        "notes": notes,
    }


def _unit(text: str) -> str:
    plain = re.sub("</?(?:i|sub|sup)>", "", text.replace("<sup>", "^"))
    return "1" if plain.strip("()[] ").lower() == "dimensionless" else plain


def _form(record: _Record) -> str:
    equation, table = record.uncertainty_equation, record.uncertainty_table
    if equation.equation.strip():
        return "; ".join(filter(None, (equation.equation, equation.equation_comment)))
    if table.table_name or table.table_rows or "row" in table.table_contents:
        return f"the table {table.table_name}"
    return ""


def _description(record: _Record) -> str:
    parameters = [f"{each.parameter_name}: {each.parameter_value}" for each in record.parameters]
    parts = [record.analyte_matrix, record.instrument, record.instrument_method, *parameters]
    parts += [record.uncertainty_table.table_comment, record.comments]
    return "; ".join(filter(None, parts))
