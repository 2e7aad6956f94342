"""Only compiled code uses this module: see penalty.pxd."""
