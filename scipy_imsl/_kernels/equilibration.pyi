"""Only compiled code uses this module: see markowitz.pxd."""
