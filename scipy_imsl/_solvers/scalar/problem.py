"""A problem in one variable, and where to look when nothing is known about it."""

import math
from collections.abc import Iterator
from dataclasses import dataclass

_FIRST_STEP = 0.15  # of the interval: two strides then still fall short of its end
_VAST = 1e18  # bounds this far apart stand for "none" and say nothing about the size of x
_GRID_LEVELS = 6  # the scan halves a finite interval this often
_SCAN_RATIO, _SCAN_POWERS = 8.0, 16  # and it tries magnitudes over 14 decades each way


@dataclass(slots=True)
class ScalarProblem:
    """A tolerance of zero is off. The search aims at err_abs + err_rel * max(|x|, x_scale)."""

    lower: float
    upper: float
    starts: tuple[float, ...] = ()  # evaluated first
    start_name: str = ""  # the argument that gave them, if the user did
    step: float = 0.0
    scale: float = 0.0  # the best guess at the size of x
    scale_is_guessed: bool = False  # nothing that the user gave shows it
    x_scale: float = 0.0  # the user's word for it
    err_abs: float = 0.0
    err_rel: float = 0.0
    value_tol: float = 0.0
    grad_tol: float = 0.0
    max_iterations: int = 2**31 - 1
    manual_start: bool = False  # min_uncon_deriv tries both ends first, then the step -g

    def choose_start(self) -> None:
        """Clip the user's starts, and fill in whichever of the start, step and scale is missing."""
        lower, upper = self.lower, self.upper
        width = upper - lower
        narrow = width < _VAST or width < 1e3 * min(abs(lower), abs(upper)) * (lower * upper > 0)
        size = self.x_scale or abs(self.step)
        if self.starts:
            self.starts = tuple(min(max(x, lower), upper) for x in self.starts)
            spread = max(self.starts) - min(self.starts)
            self.scale_is_guessed = not (size or spread or self.starts[0] or width < 1)
            size = size or spread or abs(self.starts[0]) or 1.0
            step = min(size if spread or not self.starts[0] else _FIRST_STEP * size, _FIRST_STEP * width)
        elif narrow:
            self.starts, size = (lower + 0.5 * width,), size or width
            step = min(size, _FIRST_STEP * width)
        elif min(abs(lower), abs(upper)) >= 0.5 * _VAST and lower < 0 < upper:
            self.starts, self.scale_is_guessed = (0.0,), not size
            step = size = size or 1.0
        else:
            self.scale_is_guessed = not size
            end, inward = (lower, 1) if abs(lower) < abs(upper) else (upper, -1)
            size = min(max(size or max(abs(end), 1.0), 1e-8 * abs(end)), 0.5 * width)
            self.starts, step = (end + inward * size,), 0.5 * inward * size
        self.step = self.step or step
        self.scale = min(size, width) or 1.0

    def scan(self) -> Iterator[float]:
        """Points all over the interval, coarse ones first: for a start that is undefined or level."""
        lower, upper = self.lower, self.upper
        width = upper - lower
        if math.isfinite(width):
            for level in range(1, _GRID_LEVELS + 1):
                yield from (lower + width * (k / 2**level) for k in range(1, 2**level, 2))
        centres = [end for end in (lower, upper) if math.isfinite(end)] + [0.0] * (lower < 0 < upper)
        for power in sorted(range(-_SCAN_POWERS, _SCAN_POWERS + 1), key=abs):
            distance = self.scale * _SCAN_RATIO**power
            for centre in centres:
                yield from (x for x in (centre + distance, centre - distance) if lower < x < upper)
