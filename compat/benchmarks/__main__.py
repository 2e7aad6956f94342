"""Measure scipy_imsl beside SciPy and others, and write the tables and plots of docs/benchmarks.rst."""

import argparse
import importlib
import importlib.util
import os
import time
from pathlib import Path

FIGURES = Path(__file__).parents[2] / "docs" / "figures"
# What each suite reads under --data.
SUITES = {
    "cutest": "cutest.csv",
    "forms": "cutest.csv",
    "kinks": None,
    "nist": "nist",
    "netlib": "netlib/reference.csv",
    "maros_meszaros": "maros_meszaros/reference.csv",
    "sparse_qp": "maros_meszaros_large/reference.csv",
    "speed": None,
    "growth": None,
    "limited_memory": None,
    "limited_cutest": "cutest.csv",
    "sparse_fits": None,
    "libraries": None,
}


def parse_arguments():
    parser = argparse.ArgumentParser("python -m compat.benchmarks", description=__doc__)
    add = parser.add_argument
    add("suites", nargs="*", metavar="SUITE", help=f"some of {', '.join(SUITES)} (default: all)")
    add("--data", type=Path, metavar="DIR", help="the public problems, laid out as docs/benchmarks.rst says")
    add("--only", metavar="PATTERN", help="only the problems whose names match this regular expression")
    add("--seconds", type=float, help="the time limit of one solve (default: each suite's own)")
    add("--jobs", type=int, default=2, help="processes that solve problems side by side (default: 2)")
    add("--output", type=Path, metavar="DIR", help="default: docs/figures, or nowhere with --only")
    arguments = parser.parse_args()
    arguments.suites = arguments.suites or list(SUITES)
    for suite in arguments.suites:
        if suite not in SUITES:
            parser.error(f"SUITE must be one of {', '.join(SUITES)}, got {suite!r}")
        if SUITES[suite] and not (arguments.data and (arguments.data / SUITES[suite]).exists()):
            parser.error(f"{suite} needs --data DIR, with DIR/{SUITES[suite]}")
    needs = {
        "cutest": ["optiprofiler"],
        "forms": ["optiprofiler"],
        "limited_cutest": ["optiprofiler"],
        "libraries": ["sklearn", "statsmodels", "lmfit", "arch", "openmdao", "control"],
    }
    for package in ["matplotlib", *(name for suite in arguments.suites for name in needs.get(suite, ()))]:
        if not importlib.util.find_spec(package):
            parser.error(f'{package} is missing: pip install ".[benchmarks]"')
    if arguments.output is None and arguments.only is None:
        arguments.output = FIGURES
    return arguments


def main():
    arguments = parse_arguments()
    for variable in ("OPENBLAS_NUM_THREADS", "OMP_NUM_THREADS", "MKL_NUM_THREADS"):
        os.environ[variable] = "1"  # before NumPy is imported
    from .harness import NoProblems, Plan
    from .report import Report

    for name in arguments.suites:
        suite, report = importlib.import_module(f".{name}", __package__), Report(name, arguments.output)
        plan = Plan(arguments.data, arguments.only, arguments.seconds or suite.SECONDS, arguments.jobs)
        start = time.perf_counter()
        print(f"== {name}", flush=True)
        try:
            suite.run(plan, report)
        except NoProblems:
            print("No problem matches.\n")
        else:
            print(report.finish(), f"({time.perf_counter() - start:.0f} s)\n", sep="\n", flush=True)


if __name__ == "__main__":
    main()
