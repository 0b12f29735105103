"""Time and peak memory of whole processes."""

import os
import subprocess
import sys
import time
from pathlib import Path

BARE_LOAD = (
    "import duckdb; duckdb.connect('bare.duckdb').execute(\"CREATE TABLE t AS FROM read_csv('inbox/**/*.csv*')\")"
)
RUN = ("-m", "stauwerk", "run", "--direct")


def measure(folder: Path, *arguments: str) -> tuple[float, float]:
    """Seconds and peak GB of one Python process."""
    started = time.perf_counter()
    with subprocess.Popen(
        [sys.executable, *arguments], cwd=folder, stdout=subprocess.DEVNULL, stderr=subprocess.DEVNULL
    ) as process:
        _, status, usage = os.wait4(process.pid, 0)
        process.returncode = os.waitstatus_to_exitcode(status)
    if process.returncode:
        sys.exit(f"{folder.name}: {' '.join(arguments)} ended with status {process.returncode}")
    return time.perf_counter() - started, usage.ru_maxrss / (1e9 if sys.platform == "darwin" else 1e9 / 1024)
