"""Word, for a pilot who will go on writing: numbers, mentions and the contents are Word's own."""

from kcrv.reports.renderers.docx.body import render

__all__ = ["render"]
