"""Read the files that users supply, and turn them into checked values."""
