"""The entry points: SciPy's signatures, with our methods as the default."""
