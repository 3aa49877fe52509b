"""Writes a random comparison as people do, in a random combination of their habits."""

import csv
import io
import json
from dataclasses import dataclass, field
from decimal import Decimal

import xlsxwriter

LABS = [
    "PTB",
    "NPL",
    "NIST",
    "KRISS",
    "NMI Bravo",
    "LNE-LNHB",
    "INRIM",
    "CENAM",
    "Lab 7",
    "Inmetro",
]
MEASURANDS = [
    ["Pb", "Cd", "Mg"],
    ["K", "U", "As"],
    ["1 mg", "20 g", "1 kg"],
    ["Sample A", "Sample B"],
]
#: The value's unit, a smaller one for its uncertainty, and the power of ten between them.
UNITS = [("g", "mg", 3), ("mm", "nm", 6), ("°C", "mK", 3), ("mg/kg", "ng/g", 3), ("kBq", "Bq", 3)]
SUMMARIES = ["KCRV", "Certified value", "Weighted mean excl. outliers", "Proposed KCRV", "Median"]
SUMMARIES += ["Mittelwert", "Consensus value (DSL)", "Grand average", "x_ref", "Best estimate"]
FLAGS = [
    ("include", "true", "false"),
    ("KCRV", "1", "0"),
    ("Used for KCRV calculation", "Yes", "No"),
    ("In reference value?", "Y", "N"),
    ("Excluded", "", "x"),
    ("Outlier", "no", "yes"),
    ("Contributes to the KCRV", "x", ""),
    ("In KCRV", "yes", ""),
    ("Remarks", "", "not included in the KCRV"),
]


@dataclass
class Result:
    measurand: str
    lab: str
    value: Decimal
    u: Decimal
    include: bool
    k: Decimal


@dataclass
class Cell:
    text: str
    #: A unit that a workbook shows through the number's format.
    unit: str = ""
    raised: str = ""


@dataclass
class Sheet:
    rows: list = field(default_factory=list)
    merged: list = field(default_factory=list)
    hidden: list = field(default_factory=list)
    struck: list = field(default_factory=list)


def plain(number):
    return f"{number:f}"


class Typist:
    """`results` is what is meant, `content()` the file, and `habits` how it was written."""

    def __init__(self, rng):
        self.rng, self.habits = rng, {}
        self.format = self.pick(
            "format", *["csv", "semicolons", "tabs", "xlsx"] * 2, "pasted", "bars"
        )
        self.layout = self.pick(
            "layout", "long", "long", "turned", "pairs", "merged", "spectral", "stacked", "headings"
        )
        self.is_wide = self.layout in ("pairs", "merged", "spectral")
        self.unit, self.small, self.power = rng.choice(UNITS)
        self.form = self.pick(
            "uncertainty",
            *("u", "u", "U (k=2)", "U and k", "k in a note", "u and U", "per cent", "ppm"),
            *("parts", "concise", "plus-minus", "U in brackets"),
        )
        is_apart = self.form not in ("concise", "plus-minus", "U in brackets")
        places = ["nowhere", "header", "header", "title", "cells"]
        places += ["below", "above", "beside"] * (is_apart and self.layout != "pairs")
        self.units_in = self.pick("units in", *places)
        self.is_scaled = (
            is_apart and self.units_in != "nowhere" and self.pick("prefix", True, False)
        )
        self.exclusion = self.pick(
            "exclusion", "none", *["flag"] * 3 * (not self.is_wide), "footnote", "struck", "hidden"
        )
        if self.layout in ("spectral", "turned") or self.format != "xlsx":
            self.exclusion = "none" if self.exclusion in ("struck", "hidden") else self.exclusion
        self.flag = rng.choice(FLAGS)
        self.extras = rng.sample(
            ["doe", "en", "n", "country"], rng.randrange(3) * (not self.is_wide)
        )
        self.habits |= {"flag": self.flag, "extras": self.extras}
        self.style = {name: rng.random() for name in ("value", "u", "unit", "lab", "measurand")}
        self.results = list(self._results())

    def pick(self, habit, *choices):
        return self.habits.setdefault(habit, self.rng.choice(choices))

    def spelled(self, what, *choices):
        return choices[int(self.style[what] * len(choices))]

    def _results(self):
        rng = self.rng
        self.labs = rng.sample(LABS, rng.randrange(4, 8))
        is_one = self.layout == "turned" or (self.layout == "long" and rng.random() < 0.5)
        self.measurands = [""] if is_one else rng.choice(MEASURANDS)
        self.out = rng.choice(self.labs) if self.exclusion != "none" else None
        self.absent = rng.choice(
            [None, rng.choice([each for each in self.labs if each != self.out])]
        )
        for measurand in self.measurands:
            centre = rng.randrange(20_000, 900_000)
            for lab in self.labs:
                value = Decimal(centre + rng.randrange(-90, 90)).scaleb(-4)
                u = Decimal(5 * rng.randrange(3, 19)).scaleb(-4)
                if self.form in ("per cent", "ppm"):
                    u = value * Decimal(rng.randrange(11, 60)).scaleb(-5)
                k = Decimal(rng.choice(["2", "2.1", "1.96"]) if self.form == "U and k" else "2")
                if lab != self.absent:
                    yield Result(measurand, lab, value, u, lab != self.out, k)

    def _columns(self):
        """Of one result: each one's header, its unit, and its cell."""
        scale = self.power if self.is_scaled else 0
        of_u = self.small if self.is_scaled else self.unit
        value = self.spelled(
            "value", "x", "Value", "Result", "Reported value", "x_i", "Measured mass"
        )
        u = self.spelled("u", "u", "u(x)", "u_c", "Standard uncertainty", "Reported std. unc.")
        expanded = self.spelled("u", "U", "U(x)", "Expanded uncertainty", "U95")
        bare = (value, self.unit, lambda r: plain(r.value))
        standard = (u, of_u, lambda r: plain(r.u.scaleb(scale)))
        times_k = lambda r: plain((r.k * r.u).scaleb(scale))  # noqa: E731
        relative = self.spelled("u", "u_rel", "Relative standard uncertainty", "u_r")
        ppm = self.spelled("unit", "ppm", "×10^-6", "10⁻⁶", "parts in 10^6")
        return {
            "u": [bare, standard],
            "U (k=2)": [bare, (f"{expanded} (k=2)", of_u, times_k)],
            "U and k": [bare, (expanded, of_u, times_k), ("k", "", lambda r: plain(r.k))],
            "k in a note": [bare, (expanded, of_u, times_k)],
            "u and U": [bare, standard, (f"{expanded} (k=2)", of_u, times_k)],
            "per cent": [bare, (relative, "%", lambda r: plain(r.u / r.value * 100))],
            "ppm": [bare, (f"{relative} ({ppm})", "", lambda r: plain((r.u / r.value).scaleb(6)))],
            "parts": [
                bare,
                ("Type A uncertainty", of_u, lambda r: plain((r.u * 3 / 5).scaleb(scale))),
                ("Type B uncertainty", of_u, lambda r: plain((r.u * 4 / 5).scaleb(scale))),
            ],
            "concise": [(value, self.unit, lambda r: f"{plain(r.value)}({int(r.u * 10_000)})")],
            "plus-minus": [(f"{value} (k=2)", self.unit, lambda r: f"{r.value} ± {2 * r.u}")],
            "U in brackets": [(f"{value} (U, k=2)", self.unit, lambda r: f"{r.value} ({2 * r.u})")],
        }[self.form]

    def _headed(self, name=""):
        """The lines of the header of one result's columns: above, main and below."""
        lines = [[], [], []]
        for number, (header, unit, _) in enumerate(self._columns()):
            if name:
                header = f"{name} {header}" if number or self.form == "U in brackets" else name
                header = f"u({name})" if number == 1 and self.form == "u" else header
                header = f"{name} (k=2)" if self.form == "plus-minus" else header
            place = (
                "header" if unit == "%" and self.units_in in ("nowhere", "title") else self.units_in
            )
            if unit and place == "header":
                header += self.spelled("unit", " / {}", " ({})", " [{}]", " in {}").format(unit)
            above = self.spelled("unit", "{}", "in {}", "[{}]").format(unit) * bool(unit)
            cells = (above * (place == "above"), header, unit * (place == "below"))
            for line, cell in zip(lines, cells, strict=True):
                line += [cell, ""][: 1 + (place == "beside" and bool(unit))]
        return lines

    def _cells(self, result):
        cells = []
        for _, unit, write in self._columns():
            text = write(result) if result else self.spelled("lab", "–", "n/a", "NA", "")
            has_own = bool(result) and self.units_in == "cells"
            cells.append(Cell(text, unit * has_own))
            cells += [unit * bool(result)] * (self.units_in == "beside" and bool(unit))
        return cells

    def _find(self, measurand, lab):
        return next((r for r in self.results if (r.measurand, r.lab) == (measurand, lab)), None)

    def _label(self, lab):
        is_marked = lab == self.out and self.exclusion == "footnote"
        mark = self.spelled("lab", "*", "a", "1") if self.format == "xlsx" else "*"
        return Cell(lab, raised=mark) if is_marked else lab

    def _extra(self, result):
        """Columns of what is computed or irrelevant, and the column of yes and no."""
        known = {
            "doe": {"d": "0.003", "U(d)": "0.021"},
            "en": {"En": "0.14"},
            "n": {"n": "6"},
            "country": {"Country": "Utopia"},
        }
        found = {k: v for name in self.extras for k, v in known[name].items()}
        if self.exclusion == "flag":
            found[self.flag[0]] = self.flag[2 if result and not result.include else 1]
        return {header: cell if result else "" for header, cell in found.items()}

    def _add_head(self, sheet, corner, lines, extra=()):
        for number, line in enumerate(lines):
            if any(line):
                is_main = number == len(lines) - 2
                sheet.rows.append(
                    [*(corner if is_main else [""] * len(corner)), *line, *[*extra] * is_main]
                )

    def _add_row(self, sheet, lab, cells):
        if lab == self.out and self.exclusion in ("hidden", "struck"):
            getattr(sheet, self.exclusion).append(len(sheet.rows))
        sheet.rows.append(cells)

    def _add_results(self, sheet, measurand, named=False):
        for number, lab in enumerate(self.labs):
            result = self._find(measurand, lab)
            is_once = self.pick("names once", True, False) and self.format != "pasted"
            name = [measurand * (not number or not is_once)] * named
            cells = [*name, self._label(lab), *self._cells(result), *self._extra(result).values()]
            self._add_row(sheet, lab, cells)
        if self.pick("summary", True, False) and not named:
            mean = self.results[0]
            sheet.rows += [[]] * self.pick("gap", 0, 1)
            sheet.rows.append([self.pick("summary's name", *SUMMARIES), *self._cells(mean)])

    def _long(self, sheet):
        corner = [self.spelled("lab", "Lab", "NMI", "Name of institute", "Participant")]
        is_named = self.layout == "long" and self.measurands != [""]
        corner[:0] = [self.spelled("measurand", "Measurand", "Analyte", "Sample")] * is_named
        for number, measurand in enumerate(self.measurands):
            if self.layout == "stacked":
                sheet.rows += [[], [measurand]]
            if self.layout == "stacked" or not number:
                self._add_head(sheet, corner, self._headed(), self._extra(None))
            if self.layout == "headings":
                sheet.rows.append([measurand])
            self._add_results(sheet, measurand, is_named)

    def _wide(self, sheet):
        is_spectral = self.layout == "spectral"
        across, down = (self.labs, self.measurands) if is_spectral else (self.measurands, self.labs)
        heads = [self._headed(name * (self.layout == "pairs")) for name in across]
        lines = [[cell for head in heads for cell in head[n]] for n in range(3)]
        if self.layout != "pairs":
            width, names = len(heads[0][1]), map(self._label, across)
            lines.insert(0, [cell for name in names for cell in (name, *[""] * (width - 1))])
            starts = range(1, len(lines[0]), width) if width > 1 else ()
            sheet.merged += [(len(sheet.rows), start, start + width - 1) for start in starts]
        corner = "Measurand" if is_spectral else self.spelled("lab", "Lab", "NMI", "")
        self._add_head(sheet, [corner], lines)
        for key in down:
            pairs = ((key, name) if is_spectral else (name, key) for name in across)
            cells = [cell for pair in pairs for cell in self._cells(self._find(*pair))]
            self._add_row(sheet, key, [self._label(key), *cells])

    def _sheet(self):
        sheet = Sheet()
        if self.units_in == "title":
            has_own = self.is_scaled and self.form not in ("per cent", "ppm")
            sheet.rows.append(
                [f"All results in {self.unit}" + f"; all uncertainties in {self.small}" * has_own]
            )
            sheet.rows.append([])
        elif self.pick("title", True, False):
            sheet.rows += [["Table 3. Results of the participants, Draft A"], []]
        start = len(sheet.rows)
        (self._wide if self.is_wide else self._long)(sheet)
        if self.layout == "turned":
            body = [row for row in sheet.rows[start:] if row]
            columns = range(max(map(len, body)))
            sheet.rows[start:] = [[row[i] if i < len(row) else "" for row in body] for i in columns]
        sheet.rows.append([])
        if self.exclusion == "footnote":
            sheet.rows.append([f"{self._label(self.out).raised} Not included in the KCRV."])
        if self.form == "k in a note":
            sheet.rows.append(["All expanded uncertainties are for k = 2."])
        return sheet

    def content(self):
        sheet = self._sheet()
        if self.format == "xlsx":
            return _workbook(sheet)
        rows = [list(map(_as_text, row)) for row in sheet.rows]
        if self.format == "semicolons":
            rows = [[c.replace(".", ",") if c[:1].isdigit() else c for c in row] for row in rows]
        if self.format == "pasted":
            return "\n".join(" ".join(filter(None, row)) for row in rows).encode()
        is_simple = self.layout == "long" and len({len(row) for row in rows if row}) == 1
        if (
            is_simple
            and all(rows[0])
            and all(c[:1].isdigit() for c in rows[1][2:3])
            and self.pick("JSON", True, False, False)
            and self.format == "csv"
        ):
            names, *body = filter(None, rows)
            return json.dumps(
                dict(zip(names, map(list, zip(*body, strict=True)), strict=True))
            ).encode()
        out = io.StringIO()
        separator = {"csv": ",", "semicolons": ";", "tabs": "\t", "bars": "|"}[self.format]
        width = max(map(len, rows)) * self.pick("padded", True, False)
        csv.writer(out, delimiter=separator).writerows(
            row + [""] * (width - len(row)) for row in rows
        )
        return out.getvalue().encode(self.pick("encoding", "utf-8", "utf-8-sig", "utf-16"))


def _as_text(cell):
    return f"{cell.text}{cell.raised} {cell.unit}".strip() if isinstance(cell, Cell) else cell


def _workbook(sheet):
    out = io.BytesIO()
    with xlsxwriter.Workbook(out, {"in_memory": True}) as book:
        page = book.add_worksheet("Results")
        for row, first, last in sheet.merged:
            page.merge_range(row, first, row, last, "")
        for r, row in enumerate(sheet.rows):
            page.set_row(r, None, None, {"hidden": r in sheet.hidden})
            for c, given in enumerate(row):
                cell = given if isinstance(given, Cell) else Cell(given)
                style = {"font_strikeout": r in sheet.struck}
                if cell.raised:
                    page.write_rich_string(
                        r, c, cell.text, book.add_format({"font_script": 1}), cell.raised
                    )
                elif cell.text.replace(".", "", 1).isdigit():
                    style |= {"num_format": f'0.0000" {cell.unit}"'} if cell.unit else {}
                    page.write_number(r, c, float(cell.text), book.add_format(style))
                elif cell.text:
                    page.write_string(r, c, _as_text(cell), book.add_format(style))
    return out.getvalue()
