"""The measured loss and its range on the I-24, against the truth that cameras give. Needs ../shared/workspaces.

The radar's readings are run as they are, and as an operator with poorer exports would have them: without occupancy,
as arithmetic means over longer intervals, over all lanes, and with every other station.
"""

import shutil
import tempfile
from dataclasses import dataclass
from pathlib import Path

import pandas as pd

from stauwerk.flows.nightly import run_nightly

I24 = Path(__file__).resolve().parents[2] / "shared" / "workspaces" / "i24-cameras"


@dataclass(frozen=True)
class Export:
    """A form in which the same traffic might have been delivered."""

    interval_s: int = 30
    occupancy: bool = True
    by_lane: bool = True
    every_other_station: bool = False

    def of(self, readings: pd.DataFrame) -> pd.DataFrame:
        """The readings in this form. A mean speed is the arithmetic mean over the vehicles."""
        keys = ["time", "station", "lane"]
        timed_vph = readings["flow_vph"].where(readings["speed_kmh"].notna())
        rows = readings.assign(time=readings["time"].dt.floor(f"{self.interval_s}s"), timed_vph=timed_vph)
        rows = rows.assign(speed_sum=timed_vph * rows["speed_kmh"]).drop(columns="speed_kmh").groupby(keys).mean()
        if not self.by_lane:
            rows = rows.groupby(keys[:2]).mean()
            rows["flow_vph"] *= readings["lane"].nunique()
        rows["speed_kmh"] = rows["speed_sum"] / rows["timed_vph"]
        return rows[["flow_vph", "speed_kmh", *["occupancy_pct"] * self.occupancy]].round(2).reset_index()


def measured_beside_truth(folder: Path, export: Export) -> pd.DataFrame:
    """Run the I-24 in an empty folder. Returns `measured_loss_daily` with the column `true_loss_veh_h`."""
    readings = pd.concat(pd.read_csv(each, parse_dates=["time"]) for each in sorted((I24 / "inbox").iterdir()))
    stations = pd.read_csv(I24 / "stations.csv")[:: 1 + export.every_other_station]
    (folder / "inbox").mkdir(parents=True)
    export.of(readings[readings["station"].isin(stations["station"])]).to_csv(folder / "inbox/all.csv", index=False)
    stations.to_csv(folder / "stations.csv", index=False)
    shutil.copyfile(I24 / "stauwerk.toml", folder / "stauwerk.toml")
    run_nightly(folder)
    daily = pd.read_csv(folder / "results" / "measured_loss_daily.csv")
    return daily.merge(pd.read_csv(I24 / "true_losses.csv"), on=["date", "reference_speed_kmh"])


def main() -> None:
    if not I24.is_dir():
        print("The loss is not compared with cameras: their data, in ../shared/workspaces, is not here.")
        return
    forms = [{}, {"interval_s": 60}, {"interval_s": 300}, {"interval_s": 900}, {"by_lane": False}]
    forms += [{"interval_s": 300, "by_lane": False}, {"every_other_station": True}]
    print("Over the true loss: the best estimate by day and in total, and V 377; days in range; largest high over low")
    for export in (Export(**form, occupancy=occupancy) for occupancy in (True, False) for form in forms):
        with tempfile.TemporaryDirectory() as name:
            days = measured_beside_truth(Path(name), export)
        truth = days["true_loss_veh_h"]
        print(
            f"{export}\n   ",
            *(f"{each:.2f}" for each in days["loss_veh_h"] / truth),
            *(f" {days[column].sum() / truth.sum():.2f}" for column in ("loss_veh_h", "v377_loss_veh_h")),
            f" {truth.between(days['low_veh_h'], days['high_veh_h']).sum()} of {len(days)}",
            f" {(days['high_veh_h'] / days['low_veh_h']).max():.2f}",
            flush=True,
        )


if __name__ == "__main__":
    main()
