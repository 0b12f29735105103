"""Junctions and crossings. The design hour of each loads neither pandas nor numba, so that its command is quick."""
