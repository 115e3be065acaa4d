"""Cost against time, for each method."""

from collections.abc import Mapping
from pathlib import Path

from matplotlib.figure import Figure

from benchmarks.runs import Run


def plot(cases: Mapping[str, tuple[float, Mapping[str, Run]]], path: Path) -> None:
    """`cases` gives each one's bound and its runs by method."""
    figure = Figure(figsize=(4 * len(cases), 3.8), layout="constrained")
    for number, (label, (bound, runs)) in enumerate(cases.items(), 1):
        axes = figure.add_subplot(1, len(cases), number)
        for colour, (method, run) in enumerate(runs.items()):
            seconds, gaps = (
                [at for at, _ in run.progress],
                [100 * (cost / bound - 1) for _, cost in run.progress],
            )
            axes.step(
                seconds,
                gaps,
                "o-",
                where="post",
                markevery=[-1] if gaps else None,
                color=f"C{colour}",
                label=method,
            )
        axes.set(title=label, xlabel="Seconds", ylabel="Cost above the bound, %", xscale="log")
        axes.set_yscale("symlog", linthresh=1)
        axes.set_ylim(-0.05, 200)
        axes.set_yticks([0, 0.5, 1, 3, 10, 30, 100], ["0", "0.5", "1", "3", "10", "30", "100"])
        axes.grid(alpha=0.3)
    figure.legend(
        *axes.get_legend_handles_labels(), loc="outside lower center", ncols=len(runs), frameon=False
    )
    figure.savefig(path, dpi=100)
