"""Only compiled code uses this module: see minimum_degree.pxd."""
