"""The warehouse, and the snapshot that readers get."""
