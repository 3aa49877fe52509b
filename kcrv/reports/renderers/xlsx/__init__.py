"""The workbook: everything unrounded, under headers in words."""

from kcrv.reports.renderers.xlsx.workbook import render

__all__ = ["render"]
