"""Only compiled code uses this module: see dense.pxd."""
