"""A road's gradient profile."""

from pathlib import Path

import numpy as np

from stauwerk.errors import UsageError
from stauwerk.messages import Message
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
    """Read a gradient profile, and return its moving mean over 1000 m for each 100 m of the road, in per cent."""
    if not path.is_file():
        raise UsageError(Message("gradients_missing"), file=path)
    table = read_small_table(path, _COLUMNS, settings)
    if table["gradient_pct"].isna().all():
        raise UsageError(Message("gradients_empty"), file=path)
    if 0 < table["gradient_pct"].abs().max() <= _STEEPEST_PCT / 100:
        raise UsageError(Message("gradients_as_fractions"), file=path)
    if (outside := ~table["km"].between(0, length_km)).any():
        raise UsageError(Message("gradient_beyond_road", length_km=length_km), file=path, line=outside.idxmax())
    smoothed = smoothed_gradient(table["km"].to_numpy(float), table["gradient_pct"].to_numpy(float), length_km)
    if len(wrong := np.flatnonzero(~(np.abs(smoothed) <= _STEEPEST_PCT))):
        problem = Message(
            "gradient_unknown" if np.isnan(smoothed[wrong[0]]) else "gradient_too_steep",
            km=wrong[0] * CELL_KM,
            most_pct=_STEEPEST_PCT,
        )
        raise UsageError(problem, file=path)
    return smoothed
