"""Cells -> numbers, units, dates and words. Nothing here knows where a cell stands."""
