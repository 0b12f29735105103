"""Forecasts, work zones, junctions and crossings: a file goes in, and tables come out."""
