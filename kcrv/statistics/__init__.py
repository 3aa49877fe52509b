"""Closed forms that several methods use: means, fits, correlations, degrees of equivalence."""
