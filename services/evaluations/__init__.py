"""Use cases for stored comparisons and their evaluations."""
