"""Steps for the measures that operators report."""
