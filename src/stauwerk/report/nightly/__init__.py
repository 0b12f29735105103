"""The report of a run, made from its published tables."""
