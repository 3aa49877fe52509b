"""What a report says, as plain text."""

import html
import re

import kcrv
from kcrv.reports.formats import render
from kcrv.reports.structure import Cover, Subject


def text(source, result=None, cover=None, **options):
    comparison = kcrv.read(source.encode()) if isinstance(source, str) else source
    result = result or kcrv.evaluate(comparison, **options)
    page = render(Subject(cover or Cover("X"), comparison, result), "html").decode()
    body = re.sub(r"(?s)<(svg|style).*?</\1>", "", page)
    return " ".join(html.unescape(re.sub(r"<[^>]*>", " ", body)).split()).replace(" .", ".")
