"""Detector readings: their arrangement, their health, and the filling of gaps."""
