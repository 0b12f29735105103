"""The readings in the warehouse: as they were delivered, as they are in force, and as they are published."""
