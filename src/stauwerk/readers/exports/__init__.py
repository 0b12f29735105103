"""A table of an export to readings: what its columns mean, and its times, stations and units."""
