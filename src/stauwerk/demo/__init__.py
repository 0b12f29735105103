"""A workspace of simulated exports."""
