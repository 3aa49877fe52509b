"""Generalised least squares, for correlations, several artefacts and drift."""
