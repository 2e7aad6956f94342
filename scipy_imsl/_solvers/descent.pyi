"""Only compiled code uses this module: see descent.pxd."""
