"""Only compiled code uses this module: see equilibration.pxd."""
