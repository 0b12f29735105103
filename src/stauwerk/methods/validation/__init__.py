"""Tests of the models on unseen days, and parameter studies."""
