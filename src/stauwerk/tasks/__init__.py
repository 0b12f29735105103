"""The steps of the night. `step.py` explains how one is declared; any module in this package may declare one."""
