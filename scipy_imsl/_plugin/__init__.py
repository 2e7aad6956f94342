"""SciPy's calling conventions in, `IMSLResult` out."""
