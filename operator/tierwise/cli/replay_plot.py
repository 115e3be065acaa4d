"""A replay as a picture: demand, cost and target misses through time, and the totals against each other."""

from pathlib import Path

import numpy as np
from matplotlib.axes import Axes
from matplotlib.dates import AutoDateLocator, ConciseDateFormatter
from matplotlib.figure import Figure

from tierwise.api.faults import InputError
from tierwise.replay.comparison import Comparison
from tierwise.replay.trace import weighted_means

_BIN_MINUTES = (0.25, 1, 5, 15, 60, 180, 360, 1440, 2880)
_MOST_BINS = 300


def plot_replay(comparison: Comparison, path: Path) -> None:
    trace, target = comparison.trace, comparison.target
    minutes = next(each for each in _BIN_MINUTES if trace.duration_s <= _MOST_BINS * each * 60)
    edges = np.append(np.arange(0, trace.duration_s, minutes * 60), trace.duration_s)
    times = edges / 3600 if trace.start_s is None else (edges + trace.start_s).astype("datetime64[s]")

    figure = Figure(figsize=(12, 7), layout="constrained")
    layout = [["demand", "totals"], ["cost", "totals"], ["missed", "totals"]]
    axes = figure.subplot_mosaic(layout, width_ratios=(3, 1))  # type: ignore[arg-type]

    def draw(name: str, values: np.typing.NDArray[np.float64], colour: str) -> None:
        axes[name].step(times, np.append(values, values[-1]), where="post", color=colour, linewidth=1)

    draw("demand", trace.means(edges), "0.3")
    for number, (name, score) in enumerate(comparison.runs()):
        pieces, colour = score.pieces, f"C{number}"
        draw("cost", weighted_means(pieces.edges_s, pieces.cost_rates, pieces.known, edges), colour)
        draw("missed", 100 * weighted_means(pieces.edges_s, pieces.missed, pieces.rates, edges), colour)
        axes["totals"].plot(score.cost, 100 * (1 - score.within_target), "o", color=colour, label=name)
    for name in ("cost", "missed"):
        axes[name].lines[0].set_zorder(3)

    missed = "Requests late or lost, %" if target.response_time_s else "Requests lost, %"
    axes["demand"].set(ylabel="Requests a second", title=f"{comparison.service}, in means of {minutes:g} min")
    axes["cost"].set(ylabel="Cost, in cores")
    axes["missed"].set(ylabel=missed, xlabel="Hours" if trace.start_s is None else "")
    axes["totals"].set(xlabel="Core-hours", ylabel=missed, title="The whole trace")
    axes["totals"].set_xlim(0, 1.1 * max(score.cost for _, score in comparison.runs()))
    if promised := target.percentile if target.response_time_s else target.availability:
        for name in ("missed", "totals"):
            axes[name].axhline(100 * (1 - promised), color="black", linestyle=":", label="Target")
    for name, each in axes.items():
        each.set_ylim(bottom=0)
        each.grid(alpha=0.3)
        if name != "totals":
            _time_axis(each, times, dated=trace.start_s is not None)
    axes["totals"].locator_params("x", nbins=4)
    axes["totals"].legend()
    try:
        figure.savefig(path, dpi=100)
    except OSError as error:
        raise InputError(f"--plot: {path} cannot be written: {error.strerror}") from None


def _time_axis(axes: Axes, times: np.typing.NDArray[np.generic], *, dated: bool) -> None:
    axes.set_xlim(times[0], times[-1])
    if dated:
        locator = AutoDateLocator()  # type: ignore[no-untyped-call]
        axes.xaxis.set_major_locator(locator)
        axes.xaxis.set_major_formatter(ConciseDateFormatter(locator, show_offset=False))  # type: ignore[no-untyped-call]
