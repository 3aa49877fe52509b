"""Reading a large file: against the bare minimum, and against a tenth of its rows."""

import csv
import io
from functools import partial

import xlsxwriter

import kcrv
from benchmarks.timing import cpu_seconds, report


def plain_rows(count):
    yield "measurand", "lab", "value", "u"
    for n in range(count):
        yield n // 20, f"Lab {n % 20}", 20_000 + n / 1000, (100 + n % 97) / 1000


def converted_rows(count):
    yield "Wavelength / nm", "NMI", "x / ml", "U (k=2) / µl"
    for n in range(count):
        yield n // 20, f"Lab {n % 20}", 20_000 + n / 1000, 100 + n % 97


def as_text(rows, separator=",", mark="."):
    lines = (separator.join(str(cell).replace(".", mark) for cell in row) for row in rows)
    return "\n".join(lines).encode()


def as_workbook(rows):
    out = io.BytesIO()
    with xlsxwriter.Workbook(out) as book:
        sheet = book.add_worksheet()
        for number, row in enumerate(rows):
            sheet.write_row(number, 0, row)
    return out.getvalue()


def bare_minimum(content):
    rows = csv.reader(io.StringIO(content.decode()))
    next(rows)
    return [(measurand, lab, float(value), float(u)) for measurand, lab, value, u in rows]


def main():
    plain = as_text(plain_rows(100_000))
    for name, content in {
        "plain CSV": plain,
        "CSV as Excel writes it": plain.replace(b"\n", b"\r\n"),
        "decimal commas, k and a prefix": as_text(converted_rows(100_000), ";", ","),
    }.items():
        work = {"bare": partial(bare_minimum, plain), "kcrv": partial(kcrv.read, content)}
        times = cpu_seconds(15, **work)
        label = f"{name}: 100 000 rows ({times['kcrv']:.2f} s) over csv.reader with float"
        report(label, times["kcrv"] / times["bare"], at_most=15)
    for name, make in (("text", as_text), ("xlsx", as_workbook)):
        small, large = (partial(kcrv.read, make(converted_rows(n))) for n in (20_000, 200_000))
        small()
        times = cpu_seconds(1, before=small, large=large, after=small)
        ratio = 2 * times["large"] / (times["before"] + times["after"])
        report(f"{name}: 200 000 rows ({times['large']:.1f} s) over 20 000", ratio)


if __name__ == "__main__":
    main()
