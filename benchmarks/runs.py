"""Time and peak memory of `stauwerk run --direct` from nothing, on the demo and on real workspaces.

    python benchmarks/runs.py [WORKSPACE ...]

Without arguments it takes those in ../shared/workspaces, if there are any. Each is copied first. The baseline is a
process that only loads the same CSV files into DuckDB, measured in the same run.
"""

import shutil
import sys
import tempfile
from pathlib import Path

from processes import BARE_LOAD, RUN, measure

from stauwerk.demo.workspace import make_demo

SHARED = Path(__file__).resolve().parents[2] / "shared" / "workspaces"
TARGET_S, DEMO_TARGET_S, TARGET_GB = 15, 30, 1.5


def copy_inputs(source: Path, target: Path) -> Path:
    for path in source.rglob("*"):
        relative = path.relative_to(source)
        if path.is_file() and relative.parts[0] != "results" and not path.name.startswith("warehouse."):
            (target / relative).parent.mkdir(parents=True, exist_ok=True)
            shutil.copyfile(path, target / relative)
    return target


def main() -> None:
    sources = [Path(name) for name in sys.argv[1:]] or sorted(SHARED.glob("*"))
    with tempfile.TemporaryDirectory() as name:
        scratch = Path(name)
        make_demo(scratch / "warm-up", days=2)
        measure(scratch / "warm-up", *RUN)  # Compiles the kernels.
        make_demo(scratch / "demo")
        cases = [(copy_inputs(source, scratch / "real" / source.name), TARGET_S) for source in sources]
        print(f"{'workspace':14}{'run, s':>8}{'target':>8}{'× bare load':>13}{'rerun, s':>10}{'peak, GB':>10}")
        for folder, target_s in [*cases, (scratch / "demo", DEMO_TARGET_S)]:
            bare, run, rerun = measure(folder, "-c", BARE_LOAD), measure(folder, *RUN), measure(folder, *RUN)
            verdict = "" if run.seconds < target_s and run.peak_gb < TARGET_GB else "  MISSED"
            print(
                f"{folder.name:14}{run.seconds:8.1f}{target_s:8}{run.seconds / bare.seconds:13.1f}"
                f"{rerun.seconds:10.1f}{run.peak_gb:10.2f}{verdict}"
            )


if __name__ == "__main__":
    main()
