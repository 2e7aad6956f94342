"""Limited-memory BFGS for bounds or none."""
