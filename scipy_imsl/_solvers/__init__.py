"""The algorithms. They see clean arrays and know nothing of SciPy's conventions."""
