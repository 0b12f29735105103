"""How a run grows with the days and with the corridors, on simulated exports. It takes a quarter of an hour.

python benchmarks/scale.py [year] [network] [prefect]
"""

import gzip
import os
import shutil
import sys
import tempfile
from collections.abc import Iterable
from pathlib import Path

from network import deliver, make_workspace
from processes import BARE_LOAD, RUN, measure

from stauwerk.flows.server import own_server

YEAR, FIVE_WEEKS, NEXT_NIGHT = range(365), range(330, 365), 365


def report(work: str, figure: float, most: float, unit: str, baseline: str = "") -> None:
    print(f"{work:32}{figure:7.2f} {unit:3}at most {most:<5g}{'MISSED' * (figure > most):8}{baseline}", flush=True)


def filled(folder: Path, corridors: int, days: Iterable[int]) -> Path:
    make_workspace(folder, corridors)
    for day in days:
        for corridor in range(corridors):
            deliver(folder, corridor, day)
    return folder


def after_five_weeks(folder: Path) -> Path:
    measure(filled(folder, 1, FIVE_WEEKS), *RUN)
    deliver(folder, 0, NEXT_NIGHT)
    return folder


def year(scratch: Path) -> None:
    folder = filled(scratch / "year", 1, YEAR)
    bare_s, _ = measure(folder, "-c", BARE_LOAD)
    run_s, peak_gb = measure(folder, *RUN)
    report("A year, from nothing", run_s / bare_s, 4, "×", f"{run_s:.0f} s; the bare load takes {bare_s:.1f} s")
    report("  peak memory", peak_gb, 2, "GB")

    stored_mb = (folder / "warehouse.duckdb").stat().st_size / 1e6
    packed_mb = sum(len(gzip.compress(path.read_bytes(), 6)) for path in (folder / "inbox").iterdir()) / 1e6
    report("  warehouse", stored_mb / packed_mb, 1, "×", f"{stored_mb:.0f} MB; the gzipped CSV has {packed_mb:.0f} MB")

    deliver(folder, 0, NEXT_NIGHT)
    (late_s, _), (early_s, _) = measure(folder, *RUN), measure(after_five_weeks(scratch / "weeks"), *RUN)
    report("One more night", late_s / early_s, 1.5, "×", f"{late_s:.1f} s; after five weeks {early_s:.1f} s")
    for command in (["--help"], ["status"], ["show", "costs_daily"]):
        report(" ".join(command), min(measure(folder, "-m", "stauwerk", *command)[0] for _ in range(3)), 1, "s")


def network(scratch: Path) -> None:
    (few_s, _), (many_s, peak_gb) = (
        measure(filled(scratch / f"network-{corridors}", corridors, [NEXT_NIGHT]), *RUN) for corridors in (20, 200)
    )
    report("A night of 200 corridors", many_s / few_s, 11, "×", f"20 corridors take {few_s:.0f} s")
    report("  time", many_s, 300, "s")
    report("  peak memory", peak_gb, 4, "GB")


def prefect(scratch: Path) -> None:
    source = after_five_weeks(scratch / "prefect")
    first, served, direct = (shutil.copytree(source, scratch / name) for name in ("first", "served", "direct"))
    with own_server(scratch / "server", "127.0.0.1", 0, None) as server:
        os.environ |= {"PREFECT_API_URL": f"{server.url}/api", "PREFECT_HOME": str(scratch / "client")}
        measure(first, "-m", "stauwerk", "run")  # A new server is slow to answer its first calls.
        served_s, _ = measure(served, "-m", "stauwerk", "run")
    direct_s, _ = measure(direct, *RUN)
    most_s = round(max(5, 0.2 * direct_s), 1)
    report("What Prefect adds to a night", served_s - direct_s, most_s, "s", f"--direct takes {direct_s:.1f} s")


def main() -> None:
    parts = {each.__name__: each for each in (year, network, prefect)}
    if unknown := set(sys.argv[1:]) - set(parts):
        sys.exit(f"There is no part {min(unknown)}. Choose from: {', '.join(parts)}.")
    with tempfile.TemporaryDirectory() as name:
        measure(filled(Path(name) / "warm-up", 1, range(7)), *RUN)  # Compiles the kernels.
        for part in sys.argv[1:] or parts:
            parts[part](Path(name))


if __name__ == "__main__":
    main()
