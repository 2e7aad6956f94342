"""A suite's tables and plots, as reStructuredText that docs/benchmarks.rst includes."""

import datetime
import os
import platform
import re
import textwrap
from importlib.metadata import version
from pathlib import Path

import numpy as np


class Report:
    """With `folder` None, nothing is written."""

    def __init__(self, name, folder):
        self.name, self.folder, self.parts = name, folder, []
        self.packages = ["NumPy", "SciPy"]
        if folder:
            folder.mkdir(parents=True, exist_ok=True)

    def say(self, text):
        self.parts.append(textwrap.fill(text, 110, break_on_hyphens=False))

    def name_problems(self, label, names):
        if names := list(names):
            self.say(f"{label}: {', '.join(names)}.")

    def table(self, header, rows):
        rows = [[str(cell) for cell in row] for row in (header, *rows)]
        widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
        head, *body = ("  ".join(map(str.ljust, row, widths)).rstrip() for row in rows)
        rule = "  ".join("=" * width for width in widths)
        self.parts.append("\n".join([rule, head, rule, *body, rule]))

    def profiles(self, panels, cost):
        """Dolan and Moré's plot. `panels` maps titles to each solver's costs, which are inf for a failure."""
        if self.folder is None:
            return
        from matplotlib.figure import Figure

        columns = min(2, len(panels))
        lines = -(-len(panels) // columns)
        figure = Figure((8, 1 + 2.6 * lines), layout="constrained")
        grid = figure.subplots(lines, columns, sharex=True, sharey=True, squeeze=False)
        for axes, (title, costs) in zip(grid.flat, panels.items(), strict=False):
            _draw_profile(axes, costs)
            axes.set_title(title)
        grid[0, 0].legend(loc="lower right")
        figure.supxlabel(f"{cost}, as a multiple of the best solver's")
        figure.supylabel("Share of problems solved")
        figure.savefig(self.folder / f"{self.name}.png", dpi=120)
        self.parts.append(
            f".. image:: /figures/{self.name}.png\n   :alt: Performance profiles of {cost.lower()}"
        )

    def finish(self):
        versions = ", ".join(f"{package} {version(package)}" for package in self.packages)
        machine = f"{_processor()}, {os.cpu_count()} cores, {platform.system()}"
        software = f"Python {platform.python_version()}, {versions}"
        self.say(f"*Measured on {datetime.date.today()}: {machine}, {software}.*")
        text = "\n\n".join(self.parts) + "\n"
        if self.folder:
            banner = f".. Written by python -m compat.benchmarks {self.name}\n\n"
            (self.folder / f"{self.name}.rst").write_text(banner + text, "utf-8")
        return text


def shares_within(costs, factors):
    """For each solver, the share of problems that it solved within each factor of the least cost."""
    table = np.array(list(costs.values()), dtype=float)
    least = table.min(axis=0)
    return [[np.mean(np.isfinite(row) & (row <= factor * least)) for factor in factors] for row in table]


def _draw_profile(axes, costs):
    factors = np.geomspace(1, 32, 300)
    for solver, shares, style in zip(
        costs, shares_within(costs, factors), ("-", "--", ":", "-."), strict=False
    ):
        axes.step(factors, shares, style, where="post", label=solver)
    axes.set(xscale="log", xlim=(1, 32), ylim=(0, 1.02))
    axes.set_xticks(ticks := [1, 2, 4, 8, 16, 32], map(str, ticks))
    axes.minorticks_off()
    axes.grid(alpha=0.3)


def _processor():
    description = Path("/proc/cpuinfo")
    found = description.exists() and re.search(r"model name\s*: (.*)", description.read_text())
    return found[1] if found else platform.machine()
