"""Only compiled code uses this module: see balance.pxd."""
