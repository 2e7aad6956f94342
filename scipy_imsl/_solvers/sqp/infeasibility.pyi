"""Only compiled code uses this module: see infeasibility.pxd."""
