"""Only compiled code uses this module: see stopping.pxd."""
