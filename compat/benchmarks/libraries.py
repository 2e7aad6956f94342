"""Real libraries as they are, and under switch(): the value reached, the evaluations and the time."""

import contextlib
import functools
import io
import math
import time
import warnings
from typing import NamedTuple

import scipy_imsl as imsl
from scipy_imsl._plugin.rebinding import Layer

from .harness import typical_ratio
from .library_workloads import PACKAGES, WORKLOADS

SECONDS = 1.0  # of repetitions
SAME = 1e-8  # values that differ by less, relatively, are shown as equal


class Measured(NamedTuple):
    value: float
    evaluations: int
    seconds: float
    warnings: set
    methods: str


def measure(workload, mapping, seconds):
    """Both sides pass through a switch, which counts the calls of the objective. One has an empty mapping."""
    evaluations, functions, times = 0, {}, []

    def count(call):
        name = "f" if call.entry == "curve_fit" else "fun"
        functions[call.name] = None
        if (objective := call.get(name)) is None:
            return switch._handler(call)

        @functools.wraps(objective)
        def counted(*args, **kwargs):
            nonlocal evaluations
            evaluations += 1
            return objective(*args, **kwargs)

        return switch._handler(call.replace(**{name: counted}))

    switch = imsl.switch(mapping, derivative_free=mapping is None)
    quiet = contextlib.redirect_stdout(io.StringIO())
    with switch, Layer("count", count), quiet, warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        while len(times) < 2 or sum(times[1:]) < seconds:  # the first run imports
            evaluations, start = 0, time.process_time()
            value = float(workload())
            times.append(time.process_time() - start)
    raised = {w.category.__name__ for w in caught if issubclass(w.category, UserWarning)}
    return Measured(value, evaluations, min(times), raised, ", ".join(f"``{name}``" for name in functions))


def outcome(theirs, ours):
    gain = (theirs.value - ours.value) / max(abs(theirs.value), math.ulp(0))
    words = "same" if abs(gain) < SAME else f"{'lower' if gain > 0 else 'higher'} by {abs(gain):.0e}"
    lost, new = theirs.warnings - ours.warnings, ours.warnings - theirs.warnings
    return "; ".join([words, *(f"no {name}" for name in lost), *(f"**new {name}**" for name in new)])


def run(plan, report):
    report.packages += PACKAGES
    rows, pairs = [], []
    for name in plan.choose(WORKLOADS, str):
        theirs, ours = (measure(WORKLOADS[name], mapping, plan.seconds) for mapping in ({}, None))
        pairs.append((ours, theirs))
        counts = f"{theirs.evaluations:,} → {ours.evaluations:,}"
        rows.append(
            (name, ours.methods, outcome(theirs, ours), counts, f"{ours.seconds / theirs.seconds:.2f}")
        )
    evaluations = typical_ratio((a.evaluations, b.evaluations) for a, b in pairs if b.evaluations)
    rows.append(
        ("**Geometric mean**", "", "", evaluations, typical_ratio((a.seconds, b.seconds) for a, b in pairs))
    )
    report.table(("Workload", "Calls", "Value minimized", "Evaluations", "Time ratio"), rows)
