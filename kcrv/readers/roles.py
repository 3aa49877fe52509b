"""What a column can hold, and how a recipe or a user spells that."""

from typing import NamedTuple

from kcrv.model.measurement import RELATIVE_PARTS, SECOND

#: The two sides of an asymmetric uncertainty.
SIDES = ("u_plus", "u_minus")
#: The columns that state a result's uncertainty, whole or in parts.
STATEMENTS = ("u", "u_a", "u_b", "u_rel_scale", "variance", *SIDES)
UNCERTAINTIES = (
    *("u", "u_a", "u_b", "u_transfer", "u_shared", "variance"),
    *RELATIVE_PARTS,
    *SIDES,
)
NUMERIC = ("value", "k", "dof", *UNCERTAINTIES, *SECOND)
TAGS = ("artefact", "measured_by", "round", "point", "axis", "against")
#: Those that tell one result from another.
KEYS = ("lab", "measurand", "date", *TAGS)
#: The second quantities, each with its uncertainty.
SECOND_QUANTITIES = {"value_imag": "u_imag", "response": "u_response", "reference": "u_reference"}

_WORDS = ("include", "exclude", "expired", "reason", "distribution", "unit", "sign")


class Role(NamedTuple):
    name: str
    expanded: bool = False
    relative: bool = False


def _spellings() -> dict[str, Role]:
    found = {name: Role(name) for name in (*KEYS, *NUMERIC, *_WORDS)}
    for name in (*UNCERTAINTIES, *SECOND_QUANTITIES.values()):
        if name in RELATIVE_PARTS:
            found[name] = Role(name, relative=True)
        elif name in SECOND:
            found[f"u_rel{name[1:]}"] = Role(name, relative=True)
        elif name != "variance":
            found[f"{name}_rel"] = Role(name, relative=True)
    for spelling, role in list(found.items()):
        if spelling == "u" or spelling.startswith("u_"):
            found[spelling.capitalize()] = role._replace(expanded=True)
    return found | {"unused": Role("")}


#: A capital U is an expanded uncertainty, and `_rel` marks one that is relative to its value.
ROLES = _spellings()
SPELLINGS = {role: spelling for spelling, role in ROLES.items()}
