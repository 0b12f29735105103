"""`stauwerk queue-length` and `stauwerk nomograms`."""

import math
from pathlib import Path

import numpy as np

from stauwerk.cli.output import Format, errors, print_rows, say
from stauwerk.errors import UsageError
from stauwerk.methods.junctions import queue_lengths as wu
from stauwerk.methods.junctions.capacity import LEAST_PCUPH, basic_capacity_pcuph
from stauwerk.methods.junctions.layout import Gaps


def checked_gaps(critical_s: float, follow_up_s: float, *others: float) -> Gaps:
    """Return the gaps after checking them. `others` are the command's other numbers, which must not be NaN."""
    if any(map(math.isnan, (critical_s, follow_up_s, *others))):
        raise UsageError("An option is nan. Give a number.")
    if critical_s < follow_up_s:
        raise UsageError(f"--critical-gap {critical_s:g} is below --follow-up {follow_up_s:g}. Correct one of them.")
    return Gaps(critical_s, follow_up_s)


def print_queue_lengths(
    major_vph: float, minor_pcuph: float, gaps: Gaps, share: float, places: float | None, peak_h: float, output: Format
) -> None:
    """Print the queue's length by each method. Those for a steady state have no result for an overload."""
    major = np.array([major_vph])
    capacity_pcuph = np.maximum(basic_capacity_pcuph(major, gaps), LEAST_PCUPH)
    x, peak_pcu, own, plain = (
        minor_pcuph / capacity_pcuph,
        capacity_pcuph * peak_h,
        wu.Shape.of_rank_2(major, gaps),
        wu.Shape(),
    )
    exact = wu.heidemann(major_vph, minor_pcuph, gaps, max(share, 1 - 1e-6 if places else 0))
    figures: dict[str, list[float]] = {
        "heidemann": [
            int(np.searchsorted(np.cumsum(exact), share)) if len(exact) else np.nan,
            max(1 - float(exact[: int(places) + 1].sum()), 0) if len(exact) and places is not None else np.nan,
            np.nan,
        ]
    }
    for name, shape in (("wu", own), ("mm1", plain)):
        for state, length, capacity_pcu in (
            ("steady", wu.steady_length(x, share, shape), np.array([np.inf])),
            ("peak", wu.implicit_length(x, share, shape, peak_pcu), peak_pcu),
        ):
            lane = np.nan if places is None else places
            figures[f"{name}_{state}"] = [
                length[0],
                wu.overflow_probability(x, lane, shape, capacity_pcu)[0] if places is not None else np.nan,
                wu.allowed_saturation(lane, share, shape, capacity_pcu)[0],
            ]
    figures["mm1_peak_explicit"] = [wu.explicit_length(x, share, peak_pcu)[0], np.nan, np.nan]
    columns = ["queue_pcu", "overflow_probability", "allowed_saturation"][: 1 if places is None else 3]
    rows = [
        {"method": name} | {key: None if np.isnan(v) else float(v) for key, v in zip(columns, values, strict=False)}
        for name, values in figures.items()
    ]
    print_rows(["method", *columns], rows, output)
    say(f"Capacity {capacity_pcuph[0]:,.0f} pcu/h, saturation {x[0]:.2f}. The paper advises wu_peak.", "dim", errors)


def write_nomograms(target: Path, gaps: Gaps, share: float) -> None:
    """Write the nomograms as a picture, in the format that the file's name ends with."""
    from stauwerk.report.nomograms import nomograms  # Charts are slow to import.

    if target.suffix.lower() not in (".png", ".svg", ".pdf"):
        raise UsageError(f"{target}: the name must end in .png, .svg or .pdf.")
    nomograms(gaps, share).savefig(target, dpi=150)
    say(f"Wrote {target}")
