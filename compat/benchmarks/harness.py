"""What the suites share: choosing problems, spreading them over processes, and timing."""

import csv
import math
import re
import statistics
import time
import warnings
from concurrent.futures import ProcessPoolExecutor
from dataclasses import dataclass
from pathlib import Path

import numpy as np


class NoProblems(Exception):
    """--only leaves a suite nothing to do."""


@dataclass(frozen=True)
class Plan:
    data: Path | None
    only: str | None
    seconds: float
    jobs: int

    def choose(self, items, name):
        chosen = [item for item in items if re.search(self.only or "", name(item), re.IGNORECASE)]
        if not chosen:
            raise NoProblems
        return chosen

    def listed(self, *tables):
        """The chosen rows of tables under the data folder. Each gains the `path` of its problem."""
        rows = []
        for table in (self.data / name for name in tables):
            with table.open(newline="") as file:
                rows += [row | {"path": table.parent / row["name"]} for row in csv.DictReader(file)]
        return self.choose(rows, lambda row: row["name"])

    def map(self, function, items):
        with ProcessPoolExecutor(self.jobs, initializer=silence) as pool:
            return list(pool.map(function, items))


def silence():
    """Hard problems overflow at trial points, for every solver."""
    warnings.simplefilter("ignore")
    np.seterr(all="ignore")


def best_time(call, budget):
    """The result of `call` and its least time, over as many calls as start within `budget`.

    This is wall time, since the processor clock can stand still for a call of microseconds.
    """
    least, end = math.inf, time.perf_counter() + budget
    while True:
        start = time.perf_counter()
        result = call()
        now = time.perf_counter()
        least = min(least, now - start)
        if now >= end:
            return result, least


def typical_ratio(pairs):
    """The geometric mean of a / b, as text."""
    ratios = [a / b for a, b in pairs]
    return f"{statistics.geometric_mean(ratios):.2f}" if ratios else "-"
