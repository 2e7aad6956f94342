"""Showing the iterations of the interior-point method."""

from collections.abc import Callable

from ..._core.progress import IterationTable
from ..._solvers.interior.run import Progress
from ..._solvers.lp.answer import Observer
from ..._solvers.lp.program import Program


def interior_observer(
    program: Program, display: bool, observer: Observer | None = None
) -> Callable[[Progress], bool] | None:
    """Prints a line for each iteration, and passes its point on to `observer`. None if there is neither."""
    if not display and observer is None:
        return None
    table = IterationTable("iteration", "objective", "primal error", "dual error", "gap", "step")

    def observe(progress: Progress) -> bool:
        iteration, point, *errors = progress
        if display:
            point = program.complete(point)[0]
            value = point[: program.n] @ (program.costs[: program.n] + program.curve(point) / 2)
            table.add(iteration, float(value), *errors)
        return observer is not None and observer(iteration, 2, point)

    return observe
