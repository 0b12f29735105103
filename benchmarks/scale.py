"""How a run grows with the days and with the corridors, on simulated exports. It takes about twenty minutes.

python benchmarks/scale.py [year] [one_file] [network] [prefect] [dask]
"""

import gzip
import logging
import os
import shutil
import sys
import tempfile
from collections.abc import Iterable, Sequence
from pathlib import Path
from statistics import mean, median

from network import deliver, make_workspace
from processes import BARE_LOAD, RUN, measure

from stauwerk.flows.server import own_server

YEAR, FIVE_WEEKS, NEXT_NIGHT = range(365), range(330, 365), 365
REPEATS = 5


def report(work: str, figure: float, most: float, unit: str, baseline: str = "") -> None:
    print(f"{work:32}{figure:7.2f} {unit:3}at most {most:<5g}{'MISSED' * (figure > most):8}{baseline}", flush=True)


def filled(folder: Path, corridors: int, days: Iterable[int]) -> Path:
    make_workspace(folder, corridors)
    for day in days:
        for corridor in range(corridors):
            deliver(folder, corridor, day)
    return folder


def one_more_night(folder: Path, day: int, command: Sequence[str] = RUN) -> float:
    deliver(folder, 0, day)
    return measure(folder, *command).seconds


def first_run(work: str, folder: Path) -> None:
    """The baseline is taken before and after it, since a shared machine changes its pace."""

    def bare_s() -> float:
        seconds = measure(folder, "-c", BARE_LOAD).seconds
        (folder / "bare.duckdb").unlink()
        return seconds

    before_s, run, after_s = bare_s(), measure(folder, *RUN), bare_s()
    baseline = f"{run.seconds:.0f} s; the bare load takes {before_s:.1f} and {after_s:.1f} s"
    report(work, run.seconds / mean([before_s, after_s]), 4, "×", baseline)
    report("  peak memory", run.peak_gb, 2, "GB")


def year(scratch: Path) -> None:
    first_run("A year, from nothing", folder := filled(scratch / "year", 1, YEAR))
    stored_mb = (folder / "warehouse.duckdb").stat().st_size / 1e6
    packed_mb = sum(len(gzip.compress(path.read_bytes(), 6)) for path in (folder / "inbox").iterdir()) / 1e6
    report("  warehouse", stored_mb / packed_mb, 1, "×", f"{stored_mb:.0f} MB; the gzipped CSV has {packed_mb:.0f} MB")

    measure(weeks := filled(scratch / "weeks", 1, FIVE_WEEKS), *RUN)
    nights = [[one_more_night(each, NEXT_NIGHT + night) for each in (folder, weeks)] for night in range(REPEATS)]
    late_s, early_s = map(median, zip(*nights, strict=True))
    baseline = f"{late_s:.1f} s; after five weeks {early_s:.1f} s"
    report("One more night", median(late / early for late, early in nights), 1.5, "×", baseline)
    for command in (["--help"], ["status"], ["show", "costs_daily"]):
        seconds = median(measure(folder, "-m", "stauwerk", *command).seconds for _ in range(REPEATS))
        report(" ".join(command), seconds, 1, "s")


def one_file(scratch: Path) -> None:
    days = sorted((filled(scratch / "one-file", 1, YEAR) / "inbox").iterdir())
    with days[0].open("ab") as whole:
        for day in days[1:]:
            whole.write(day.read_bytes().partition(b"\n")[2])
            day.unlink()
    first_run("That year in one file", scratch / "one-file")


def network(scratch: Path) -> None:
    few, many = (measure(filled(scratch / f"network-{count}", count, [NEXT_NIGHT]), *RUN) for count in (20, 200))
    report("A night of 200 corridors", many.seconds / few.seconds, 11, "×", f"20 corridors take {few.seconds:.0f} s")
    report("  time", many.seconds, 300, "s")
    report("  peak memory", many.peak_gb, 4, "GB")


def prefect(scratch: Path) -> None:
    measure(direct := filled(scratch / "direct", 1, FIVE_WEEKS), *RUN)
    served = shutil.copytree(direct, scratch / "served")
    with own_server(scratch / "server", "127.0.0.1", 0, None) as server:
        os.environ |= {"PREFECT_API_URL": f"{server.url}/api", "PREFECT_HOME": str(scratch / "client")}
        measure(served, *RUN[:-1])  # A new server is slow to answer its first calls.
        nights = [
            (one_more_night(served, NEXT_NIGHT + night, RUN[:-1]), one_more_night(direct, NEXT_NIGHT + night))
            for night in range(REPEATS)
        ]
    added_s, direct_s = median(with_it - without for with_it, without in nights), median(each for _, each in nights)
    most_s = round(max(5, 0.2 * direct_s), 1)
    report("What Prefect adds to a night", added_s, most_s, "s", f"--direct takes {direct_s:.1f} s")


def dask(scratch: Path) -> None:
    """The workers share this machine. With machines of their own, a run would take about the flow's CPU time."""
    from distributed import LocalCluster

    print(f"{'Days computed again':22}{'alone':>8}{'with Dask':>12}{'its flow, CPU':>16}")
    options = {"host": "127.0.0.1", "dashboard_address": "127.0.0.1:0", "silence_logs": logging.CRITICAL}
    with LocalCluster(n_workers=2, threads_per_worker=1, **options) as cluster:
        for days in (7, 35, 120, 365):
            measure(folder := filled(scratch / f"dask-{days}", 1, range(days)), *RUN)
            for export in (folder / "inbox").iterdir():  # Or --force would read them again too.
                export.unlink()
            alone = measure(folder, *RUN, "--force")
            with (folder / "stauwerk.toml").open("a") as settings:
                settings.write(f'[dask]\naddress = "{cluster.scheduler_address}"\n')
            if days == 7:
                measure(folder, *RUN, "--force")  # The workers import stauwerk.
            used = measure(folder, *RUN, "--force")
            print(f"{days:<22}{alone.seconds:6.1f} s{used.seconds:10.1f} s{used.cpu_s:14.1f} s", flush=True)


def main() -> None:
    parts = {each.__name__: each for each in (year, one_file, network, prefect, dask)}
    if unknown := set(sys.argv[1:]) - set(parts):
        sys.exit(f"There is no part {min(unknown)}. Choose from: {', '.join(parts)}.")
    with tempfile.TemporaryDirectory() as name:
        measure(filled(Path(name) / "warm-up", 1, range(7)), *RUN)  # Compiles the kernels.
        for part in sys.argv[1:] or parts:
            parts[part](Path(name))


if __name__ == "__main__":
    main()
