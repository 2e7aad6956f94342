"""The measurements behind docs/benchmarks.rst: ``python -m compat.benchmarks --help``."""
