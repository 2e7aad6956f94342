"""Only compiled code uses this module: see supernodes.pxd."""
