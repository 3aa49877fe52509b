"""How a question about a file is answered, in the terms of whoever is asked."""

import shlex
from collections.abc import Mapping, Sequence


def _either(choices: Sequence[str]) -> str:
    return " or ".join(filter(None, (", ".join(choices[:-1]), *choices[-1:])))


class Advice:
    """For somebody who can only change the table, as a participant who submits results."""

    coverage_factor = "add a column k, with 1 for a standard uncertainty"
    decimal = "write the numbers with a decimal point and without groups of digits"
    date_order = "write the date as 2024-01-31"
    encoding = "save the file as UTF-8"
    sheet = "remove the sheet if it holds no results"
    blanks = "write yes or no in every row"
    participant = "give it another label"
    quantity = "say which values of the certificate are meant"
    exclusion = "add a column include, with yes or no"
    unit = "If it is one, add a column unit."
    asymmetry = "put the larger side in a column u"

    def parts(self, first: str, second: str) -> str:
        return "head them u_A and u_B"

    def apart(self, table: str) -> str:
        return "put them beside their values, under headers such as PTB and u(PTB)"

    def of_labs(self) -> str:
        return "put all their rows in one table, with a column lab"

    def column(self, header: str, roles: Mapping[str, str]) -> str:
        """`roles` has each role that the column might have, and when that one is right."""
        return _either(
            [
                f"remove the column {when}" if role == "unused" else f"head it {role!r} {when}"
                for role, when in roles.items()
            ]
        )

    def missing(self, role: str) -> str:
        return f"head that column {role!r}"

    def row(self, key: str, roles: Sequence[str]) -> str:
        return "correct it or remove it"

    def excluding(self, keys: Sequence[str]) -> str:
        return self.exclusion


class Flags(Advice):
    """For the command. The API has options of the same names."""

    coverage_factor = "add a column k, or give --input-k (1 if it is a standard uncertainty)"
    decimal = "say which is with --decimal"
    date_order = "give --date-order dmy or mdy"
    encoding = "name its encoding with --encoding"
    sheet = "choose the sheet of results with --sheet"
    blanks = "fill it in, or give --blanks excluded or --blanks included"
    participant = "name it with --participant"
    quantity = "choose among them with --quantity"
    unit = "If it is one, give it with --unit."
    exclusion = (
        "give --row LAB=excluded with its label; for one measurand alone, give the number of its"
        " row instead, or in a wide table the cell of its value"
    )
    asymmetry = "say which stands for both with --asymmetry larger, mean or rms"

    def parts(self, first: str, second: str) -> str:
        return (
            f"give --column {shlex.quote(f'u_A={first}')} --column {shlex.quote(f'u_B={second}')}"
        )

    def apart(self, table: str) -> str:
        return f"give --table {table}=u if they are standard ones, or --table {table}=U if not"

    def of_labs(self) -> str:
        return "give --table '*=lab'"

    def column(self, header: str, roles: Mapping[str, str]) -> str:
        flags = [
            " ".join(("--column", shlex.quote(f"{role}={header}"), when))
            for role, when in roles.items()
        ]
        return f"give {_either(flags)}"

    def missing(self, role: str) -> str:
        return f"name its header or its letter with --column {role}=HEADER"

    def row(self, key: str, roles: Sequence[str]) -> str:
        flags = ["--row " + shlex.quote(f"{key}={role}") for role in roles]
        return f"give {_either(flags)}"

    def excluding(self, keys: Sequence[str]) -> str:
        return "give " + " ".join("--row " + shlex.quote(f"{key}=excluded") for key in keys)


class Keywords(Advice):
    """For Python."""

    coverage_factor = "add a column k, or give kcrv.read input_k=2 (1 if it is a standard one)"
    decimal = "say which is with decimal='point' or 'comma' in kcrv.read"
    date_order = "give kcrv.read date_order='dmy' or 'mdy'"
    encoding = "name its encoding with encoding= in kcrv.read"
    sheet = "choose the sheet of results with sheet= in kcrv.read"
    blanks = "fill it in, or give kcrv.read blanks='excluded' or blanks='included'"
    participant = "name it in participants=[...] of kcrv.read"
    quantity = "choose among them with quantity= in kcrv.read"
    unit = "If it is one, give it with unit= in kcrv.read."
    exclusion = (
        "give kcrv.read rows={LAB: 'excluded'} with its label; for one measurand alone, give the"
        " number of its row instead, or in a wide table the cell of its value"
    )
    asymmetry = "give kcrv.read asymmetry='larger', 'mean' or 'rms'"

    def parts(self, first: str, second: str) -> str:
        return f"give kcrv.read columns={ {'u_A': str(first), 'u_B': str(second)} }"

    def apart(self, table: str) -> str:
        return f"give kcrv.read tables={ {table: 'u'} } if they are standard ones, or 'U' if not"

    def of_labs(self) -> str:
        return "give kcrv.read tables={'*': 'lab'}"

    def column(self, header: str, roles: Mapping[str, str]) -> str:
        choices = [f"columns={ {role: str(header)} } {when}" for role, when in roles.items()]
        return f"give kcrv.read {_either(choices)}"

    def missing(self, role: str) -> str:
        return f"name its header with columns={{{role!r}: HEADER}} in kcrv.read"

    def row(self, key: str, roles: Sequence[str]) -> str:
        return f"give kcrv.read {_either([f'rows={ {str(key): role} }' for role in roles])}"

    def excluding(self, keys: Sequence[str]) -> str:
        return f"give kcrv.read rows={dict.fromkeys(map(str, keys), 'excluded')}"


class Controls(Advice):
    """For the page that shows the table as a grid."""

    coverage_factor = "enter its coverage factor above the column, or 1 if it is a standard one"
    decimal = "choose the decimal mark"
    date_order = "choose the order of day and month"
    encoding = "choose its encoding"
    sheet = "choose the sheet that holds the results"
    blanks = "choose what an empty cell means"
    participant = "mark its row as included when the table is read"
    quantity = "choose among them under Values of the certificates"
    exclusion = "choose Excluded for each"
    unit = "If it is one, enter it above the column."
    asymmetry = "choose which uncertainty stands for both sides"

    def parts(self, first: str, second: str) -> str:
        return "choose Type A uncertainty for one, and Type B uncertainty for the other"

    def apart(self, table: str) -> str:
        return "say so in the list above that table"

    def of_labs(self) -> str:
        return "say so in the list above each table"

    def column(self, header: str, roles: Mapping[str, str]) -> str:
        needs_unit = any(" / " in role for role in roles)
        return "choose what the column holds" + ", and enter its unit" * needs_unit

    def missing(self, role: str) -> str:
        return "choose it in the list above its column"

    def row(self, key: str, roles: Sequence[str]) -> str:
        return "choose Not used beside it" if list(roles) == ["unused"] else "choose how to take it"


FLAGS, KEYWORDS = Flags(), Keywords()
