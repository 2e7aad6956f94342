"""The one loop of the quasi-Newton methods."""
