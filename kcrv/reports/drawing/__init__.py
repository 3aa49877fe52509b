"""How figures are drawn. `kcrv.reports.figures` says which ones a result has."""
