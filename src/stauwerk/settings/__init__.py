"""The TOML files, as checked models."""
