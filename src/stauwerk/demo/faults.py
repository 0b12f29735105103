"""Detector faults that can be planted in an export. Every figure here is an assumption."""

from typing import Literal

import numpy as np
import pandas as pd

FaultKind = Literal["offline", "intermittent", "silent", "stuck", "hanging", "undercounting", "miscalibrated", "mph"]


def with_fault(
    export: pd.DataFrame, kind: FaultKind, hit: "pd.Series[bool]", rng: np.random.Generator, interval_s: int = 60
) -> pd.DataFrame:
    """Return a copy of an export in stauwerk's own format, with the fault in the rows that `hit` marks."""
    export = export.copy()
    flows, speeds = (export.filter(like=each).columns.tolist() for each in ("flow_vph", "speed_kmh"))
    values, per_vehicle = export.columns.difference(["time", "station", "lane"]), 3600 // interval_s

    def lose_vehicles(share: float) -> None:
        for name in flows:
            counts = (export.loc[hit, name].fillna(0) // per_vehicle).to_numpy(int)
            export.loc[hit, name] = rng.binomial(counts, 1 - share) * per_vehicle

    def scale_speeds(factor: float) -> None:
        own = export.loc[hit, speeds]
        export.loc[hit, speeds] = own.mask(own < 255, (own * factor).round()).astype(own.dtypes)

    match kind:
        case "offline":
            return export[~hit]
        case "intermittent":
            return export[~hit | (rng.random(len(export)) < 0.4)]
        case "silent":
            export.loc[hit, values] = 0
        case "stuck":
            for name in values:
                export.loc[hit, name] = export.loc[hit, name].iloc[hit.sum() // 2]
        case "hanging":  # The loop stays switched on after each vehicle.
            export.loc[hit, "occupancy_pct"] = rng.uniform(70, 100, hit.sum()).round(1)
        case "undercounting":
            lose_vehicles(0.35)
        case "miscalibrated":
            lose_vehicles(0.55)
            scale_speeds(0.6)
        case "mph":
            scale_speeds(1 / 1.609344)
    return export
