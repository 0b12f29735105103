"""The science: arrays in, typed results out. Equation and table numbers are those of BASt report V 377."""
