"""Only compiled code uses this module: see regularised.pxd."""
