"""Junctions and crossings. Their design hour loads neither pandas nor numba, so that the commands start quickly."""
