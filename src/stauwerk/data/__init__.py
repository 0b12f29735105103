"""Shipped figures and templates, each with its source."""
