"""Use cases for an evaluation's reports and figures."""
