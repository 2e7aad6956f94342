"""The convergence plot."""

import base64
import io
from typing import Any

from .trials import Trial

_FLOOR = 1e-16  # an error of zero is drawn here


def plot(trials: list[Trial], title: str, ax: Any) -> Any:
    if ax is None:
        try:
            from matplotlib import pyplot
        except ImportError as error:
            raise ImportError(
                "plot() needs matplotlib, which the plot extra of scipy-imsl installs"
            ) from error
        ax = pyplot.subplots(layout="constrained")[1]
    for trial in trials:
        finding = trial.judgement.finding
        ax.step(
            [count for count, _ in trial.progress],
            [max(error, _FLOOR) for _, error in trial.progress],
            where="post",
            linestyle="-" if trial.is_ours else "--",
            marker="o" if finding.is_minimum else "X",
            markersize=8,
            markevery=[-1] if trial.progress else None,
            label=f"{trial.method}: {finding.value}".replace("$", r"\$"),
        )
    if any(trial.progress for trial in trials):
        ax.set_yscale("log")
        ax.set_ylim(top=max(ax.get_ylim()[1], 3))  # or gaps of mere rounding would fill the picture
    has_function = any(trial.evaluations is not None for trial in trials)
    ax.set_xlabel("function evaluations" if has_function else "iterations")
    ax.set_ylabel("relative gap to the best answer")
    ax.locator_params(axis="x", integer=True)
    ax.set_title(title)
    ax.grid(alpha=0.3)
    ax.legend()
    return ax


def picture(trials: list[Trial]) -> str | None:
    """The plot as a data URL; None without matplotlib, or if there is no path to draw."""
    if not any(trial.evaluations and trial.progress for trial in trials):
        return None
    try:
        from matplotlib.figure import Figure
    except ImportError:
        return None
    figure, svg = Figure(figsize=(7, 3.4), layout="constrained"), io.BytesIO()
    plot(trials, "", figure.subplots())
    figure.savefig(svg, format="svg", metadata={"Date": None})
    return "data:image/svg+xml;base64," + base64.b64encode(svg.getvalue()).decode()
