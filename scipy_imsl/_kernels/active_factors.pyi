"""Only compiled code uses this module: see active_factors.pxd."""
