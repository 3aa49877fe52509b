"""Use cases for key comparisons: the workflow's rules, run in SQL transactions."""
