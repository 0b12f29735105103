"""A motorway that loses a lane, simulated vehicle by vehicle with SUMO and its default drivers."""

import subprocess
from dataclasses import dataclass
from pathlib import Path

import duckdb
import numpy as np

DROP_M, END_M = 14_000, 15_500
STATION_M = range(750, END_M, 500)
TRUCK_SHARE = 0.1
HOURS = 3
PEAKS = {
    "sharp": (3, [0, 0.2, 0.6, 1.1, 1.5, HOURS], [2400, 2800, 4850, 4850, 2400, 1500]),
    "long": (3, [0, 0.2, 0.6, 1.8, 2.2, HOURS], [2400, 2800, 4350, 4350, 2400, 1500]),
    "twin": (3, [0, 0.2, 0.7, 1.2, 1.7, 2.2, HOURS], [2400, 2800, 4900, 3300, 4800, 2400, 1500]),
    "steep": (2, [0, 0.2, 0.5, 1.0, 1.3, HOURS], [1200, 1400, 2500, 2500, 1100, 700]),
    "broad": (2, [0, 0.2, 0.6, 1.5, 1.9, HOURS], [1200, 1400, 2230, 2230, 1100, 700]),
    "double": (2, [0, 0.2, 0.6, 1.0, 1.4, 1.9, HOURS], [1200, 1400, 2550, 1600, 2450, 1100, 700]),
}
"""The lanes before the drop, and the demand in veh/h at these hours. Vehicles arrive at random."""
_PROBE_S = 10


@dataclass(frozen=True)
class Peak:
    """One simulated peak period, in its folder."""

    folder: Path
    shape: str
    growth: float
    seed: int

    @property
    def loops(self) -> Path:
        return self.folder / "loops.xml"

    def true_loss_veh_h(self, reference_kmh: float) -> float:
        """What all vehicles lose while they are slower than the reference, between the first and the last station."""
        query = f"""
            SELECT sum(greatest(1 - vehicle_speed * 3.6 / {reference_kmh}, 0)) * {_PROBE_S} / 3600
            FROM read_parquet(?) WHERE vehicle_x BETWEEN {STATION_M[0]} AND {STATION_M[-1]}
        """
        return duckdb.connect().execute(query, [str(self.folder / "vehicles.parquet")]).fetchall()[0][0]

    def simulate(self, programs: Path) -> None:
        """Unless its folder holds it already."""
        if (self.folder / "done").exists():
            return
        self.folder.mkdir(parents=True, exist_ok=True)
        lanes = PEAKS[self.shape][0]
        files = {"n.xml": _NODES, "e.xml": _edges(lanes), "d.xml": _loops(lanes), "r.xml": self._vehicles()}
        for name, content in files.items():
            (self.folder / name).write_text(content)
        for program, options in (
            ("netconvert", "-n n.xml -e e.xml -o net.xml"),
            (
                "sumo",
                f"-n net.xml -r r.xml -a d.xml --end {HOURS * 3600} --seed {self.seed} --time-to-teleport -1 "
                f"--fcd-output vehicles.parquet --fcd-output.attributes id,x,speed --device.fcd.period {_PROBE_S}",
            ),
        ):
            command = [programs / program, *options.split(), "--xml-validation", "never"]
            subprocess.run(command, cwd=self.folder, check=True, capture_output=True)
        (self.folder / "done").touch()

    def _vehicles(self) -> str:
        rng = np.random.default_rng([self.seed, list(PEAKS).index(self.shape)])
        second = np.arange(HOURS * 3600)
        departures = second.repeat(
            rng.poisson(np.interp(second / 3600, *PEAKS[self.shape][1:]) * (1 + self.growth) / 3600)
        )
        kinds = rng.choice(["truck", "car"], len(departures), p=[TRUCK_SHARE, 1 - TRUCK_SHARE])
        vehicles = "".join(
            f'<vehicle id="{number}" type="{kind}" route="all" depart="{time}" departLane="free" departSpeed="max"/>\n'
            for number, (time, kind) in enumerate(zip(departures, kinds, strict=True))
        )
        return (
            '<routes><vType id="car"/><vType id="truck" vClass="truck" length="16" maxSpeed="25"/>'
            f'<route id="all" edges="wide narrow"/>\n{vehicles}</routes>'
        )


_NODES = f'<nodes><node id="a" x="0" y="0"/><node id="b" x="{DROP_M}" y="0"/><node id="c" x="{END_M}" y="0"/></nodes>'


def _edges(lanes: int) -> str:
    return (
        f'<edges><edge id="wide" from="a" to="b" numLanes="{lanes}" speed="33.3"/>'
        f'<edge id="narrow" from="b" to="c" numLanes="{lanes - 1}" speed="33.3"/></edges>'
    )


def _loops(lanes: int) -> str:
    loops = (
        f'<inductionLoop id="m{at}_{lane}" lane="{edge}_{lane}" pos="{at - start}" period="60" file="loops.xml"/>'
        for at in STATION_M
        for edge, start, count in [("wide", 0, lanes) if at < DROP_M else ("narrow", DROP_M, lanes - 1)]
        for lane in range(count)
    )
    return f"<additional>{''.join(loops)}</additional>"
