"""The pydantic models of the TOML files that users write."""
