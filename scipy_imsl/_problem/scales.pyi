"""Only compiled code uses this module: see scales.pxd."""
