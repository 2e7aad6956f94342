"""The arguments of SciPy's entry points, in every form that they take, as clean arrays and settings."""
