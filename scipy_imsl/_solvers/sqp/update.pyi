"""Only compiled code uses this module: see update.pxd."""
