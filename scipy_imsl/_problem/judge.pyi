"""Only compiled code uses this module: see judge.pxd."""
