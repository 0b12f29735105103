"""Files that users hand us, turned into checked values."""
