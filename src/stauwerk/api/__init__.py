"""The Python interface, which the package exports, and the work that it shares with the commands."""
