"""Only compiled code uses this module: see conclusion.pxd."""
