"""Analyses that are run on demand: parameter studies, fits and comparisons."""
