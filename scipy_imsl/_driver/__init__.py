"""The one loop of the quasi-Newton methods, and in `fit` that of the least-squares methods."""
