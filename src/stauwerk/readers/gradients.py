"""A road's gradient profile."""

from pathlib import Path

import numpy as np

from stauwerk.errors import UsageError
from stauwerk.methods.arrays import Floats
from stauwerk.methods.work_zones.capacity import CELL_KM, smoothed_gradient
from stauwerk.readers.small_tables import Column, read_small_table
from stauwerk.settings.workspace import Settings

_COLUMNS = {
    "km": Column("number", also="fromkm positionkm vonkm"),
    "gradient_pct": Column("number", required=False, also="gradient neigung laengsneigung steigung"),
}
_STEEPEST_PCT = 12


def read_gradients(path: Path, length_km: float, settings: Settings) -> Floats:
    """The moving mean over 1000 m, for each 100 m of the road."""
    if not path.is_file():
        raise UsageError(f"{path}: this gradient profile is missing. Create it, or correct its name.")
    table = read_small_table(path, _COLUMNS, settings)
    if table["gradient_pct"].isna().all():
        raise UsageError(f"{path}: it has no gradients. It needs the columns km and gradient_pct.")
    if 0 < table["gradient_pct"].abs().max() <= _STEEPEST_PCT / 100:
        raise UsageError(
            f"{path}: these gradients look like fractions. Give 4.5 for 4.5 %; a level road needs no file."
        )
    if (outside := ~table["km"].between(0, length_km)).any():
        raise UsageError(
            f"{path}, line {outside.idxmax()}: km is not from 0 to {length_km:g}. Count from the road's start."
        )
    smoothed = smoothed_gradient(table["km"].to_numpy(float), table["gradient_pct"].to_numpy(float), length_km)
    if len(wrong := np.flatnonzero(~(np.abs(smoothed) <= _STEEPEST_PCT))):
        cause = "is unknown" if np.isnan(smoothed[wrong[0]]) else f"is over {_STEEPEST_PCT} %"
        raise UsageError(f"{path}: the gradient around km {wrong[0] * CELL_KM:.1f} {cause}. Give it in per cent.")
    return smoothed
