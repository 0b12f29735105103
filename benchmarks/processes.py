"""Time and peak memory of whole processes."""

import os
import subprocess
import sys
import time
from dataclasses import dataclass
from pathlib import Path

BARE_LOAD = (
    "import duckdb; duckdb.connect('bare.duckdb').execute(\"CREATE TABLE t AS FROM read_csv('inbox/**/*.csv*')\")"
)
RUN = ("-m", "stauwerk", "run", "--direct")


@dataclass(frozen=True)
class Usage:
    """Of one process."""

    seconds: float
    cpu_s: float
    peak_gb: float


def measure(folder: Path, *arguments: str) -> Usage:
    """Run Python with these arguments."""
    started = time.perf_counter()
    with subprocess.Popen(
        [sys.executable, *arguments], cwd=folder, stdout=subprocess.DEVNULL, stderr=subprocess.DEVNULL
    ) as process:
        _, status, usage = os.wait4(process.pid, 0)
        process.returncode = os.waitstatus_to_exitcode(status)
    if process.returncode:
        sys.exit(f"{folder.name}: {' '.join(arguments)} ended with status {process.returncode}")
    peak_gb = usage.ru_maxrss / (1e9 if sys.platform == "darwin" else 1e9 / 1024)
    return Usage(time.perf_counter() - started, usage.ru_utime + usage.ru_stime, peak_gb)
