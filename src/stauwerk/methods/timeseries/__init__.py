"""Time series of traffic, local days and the calendar."""
