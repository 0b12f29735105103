"""Wu's figures 3 and 4: the length of the queue in a peak hour, by his equation 13."""

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from stauwerk.methods.arrays import Floats
from stauwerk.methods.junctions.capacity import basic_capacity_pcuph
from stauwerk.methods.junctions.layout import Gaps
from stauwerk.methods.junctions.queue_lengths import Shape, implicit_length

_TOP_PCU = 30


def nomograms(gaps: Gaps, share: float) -> Figure:
    """Draw one nomogram for a stream of rank 2 with these gaps, and one for any other stream or shared lane.

    `share` is the part of the hour, 0 to 1, in which the queue is not longer than shown.
    """
    figure = Figure(figsize=(12, 6), layout="constrained")
    second, higher = figure.subplots(1, 2)
    major_vph = np.linspace(0, 2000, 401)
    capacity_pcuph = basic_capacity_pcuph(major_vph, gaps)
    for minor in (50, 100, 150, 200, 250, 300, 400, 500, 600, 700, 800, 1000):
        length = implicit_length(minor / capacity_pcuph, share, Shape.of_rank_2(major_vph, gaps), capacity_pcuph)
        _curve(second, major_vph, length, minor)
    second.set(
        title=f"Rank 2, by its own flow in pcu/h (gaps of {gaps.critical_s:g} and {gaps.follow_up_s:g} s)",
        xlabel="Flow that has priority, veh/h",
    )
    saturation = np.linspace(0, 1.4, 561)
    for capacity in (25, 50, 100, 150, 200, 300, 500, 1500):
        _curve(higher, saturation, implicit_length(saturation, share, Shape(), np.array([capacity], float)), capacity)
    higher.set(title="Higher ranks and shared lanes, by their capacity in pcu/h", xlabel="Saturation")
    for axes in (second, higher):
        axes.set(ylim=(0, _TOP_PCU), ylabel=f"Queue not exceeded for {share * 100:g} % of the hour, pcu")
        axes.margins(x=0)
        axes.minorticks_on()
        axes.grid(which="both", linewidth=0.3)
    return figure


def _curve(axes: Axes, x: Floats, length: Floats, name: int) -> None:
    axes.plot(x, length, color="#1f4e79", linewidth=1.2)
    if (inside := np.flatnonzero(length[:-12] < 0.93 * _TOP_PCU)).size:
        box = {"facecolor": "white", "edgecolor": "none", "pad": 1}
        axes.text(x[inside[-1]], length[inside[-1]], str(name), ha="center", va="center", fontsize=8, bbox=box)
