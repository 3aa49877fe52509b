"""Putting inputs, results and repeated requests into the SQL tables, and getting them out."""
