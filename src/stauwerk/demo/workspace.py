"""Write the demo workspace."""

import gzip
from datetime import timedelta
from pathlib import Path

import numpy as np
import pyarrow as pa
import pyarrow.csv

from stauwerk.demo.detectors import STATIONS, day_export
from stauwerk.demo.traffic import DAYS, FIRST_DAY, simulate
from stauwerk.errors import UsageError
from stauwerk.progress import progress
from stauwerk.settings.prices import latest_price_year
from stauwerk.settings.rates import DEFAULT_RATES, load_rates

SEED = 377
CORRIDOR = "simulated-east"

_MARK = "# SIMULATED data, made by `stauwerk demo`."
_SETTINGS = f"""\
{_MARK} No road like this was measured.
# A cell model drives five weeks of traffic into a drop from three lanes to two. There is one crash, and
# some detectors are faulty on purpose.
simulated = true
timezone = "Europe/Berlin"
holidays = "DE-NW"

[ingest]
speed_kind = "harmonic"

[costs]
price_year = {latest_price_year(load_rates(DEFAULT_RATES, Path()))}

[schedule]
stale_hours = "never"

[corridors.{CORRIDOR}]
direction = "increasing"
"""


def make_demo(folder: Path, days: int = DAYS) -> None:
    """Fill an empty folder, or complete an earlier demo. No file is ever overwritten."""
    settings = folder / "stauwerk.toml"
    is_demo = settings.is_file() and settings.read_bytes().startswith(_MARK.encode())
    if not is_demo and folder.exists() and (not folder.is_dir() or any(folder.iterdir())):
        raise UsageError(
            f"{folder}: this is not an empty folder, and simulated data must not mix with yours. Name a new one."
        )
    (folder / "inbox").mkdir(parents=True, exist_ok=True)
    stations = "".join(f"{each.name},{CORRIDOR},{each.position_km},{each.periods[0].lanes}\n" for each in STATIONS)
    _write_new(settings, _SETTINGS.encode())
    _write_new(folder / "stations.csv", f"station,corridor,position_km,lanes\n{stations}".encode())

    paths = [folder / "inbox" / f"simulated-{FIRST_DAY + timedelta(days=day)}.csv.gz" for day in range(days)]
    if missing := [day for day, path in enumerate(paths) if not path.exists()]:
        traffic = simulate(np.random.default_rng(SEED), days)
        for day in progress(missing, "Simulating detector exports"):
            export = day_export(traffic, day, np.random.default_rng([SEED, day])).astype({"time": "datetime64[s]"})
            text = pa.BufferOutputStream()
            options = pyarrow.csv.WriteOptions(include_header=False, quoting_style="none")
            pyarrow.csv.write_csv(pa.Table.from_pandas(export, preserve_index=False), text, options)
            header = f"{','.join(export.columns)}\n".encode()
            _write_new(paths[day], gzip.compress(header + text.getvalue().to_pybytes(), compresslevel=3, mtime=0))


def _write_new(path: Path, content: bytes) -> None:
    """Write a file unless it exists. It gets its name only when whole, so that a stopped demo leaves no half file."""
    if not path.exists():
        unfinished = path.with_name(f"{path.name}.part")
        unfinished.write_bytes(content)
        unfinished.replace(path)
