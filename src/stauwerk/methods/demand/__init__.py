"""Demand profiles, and the hourly demand that they give."""
