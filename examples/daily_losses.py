"""Chart each day's loss with its 80 % range. Usage: python examples/daily_losses.py WORKSPACE losses.png"""

import sys

import matplotlib.pyplot as plt

import stauwerk

losses = stauwerk.open_workspace(sys.argv[1]).table("measured_loss_daily")
figure, axes = plt.subplots(figsize=(9, 4), layout="constrained")
for corridor, days in losses.groupby("corridor"):
    days = days.set_index("date").asfreq("D")  # A day without data becomes a gap in the line.
    axes.plot(days.index, days["loss_veh_h"], marker="o", label=corridor)
    axes.fill_between(days.index, days["low_veh_h"], days["high_veh_h"], alpha=0.25)
axes.set(title="Time lost to congestion, with its 80 % range", ylabel="Vehicle hours a day", ylim=0)
axes.legend()
figure.autofmt_xdate()
figure.savefig(sys.argv[2], dpi=150)
