"""Cells -> tables: where each one is, and the role of every column and row."""
