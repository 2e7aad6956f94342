"""Only compiled code uses this module: see derivative_check.pxd."""
