"""Only compiled code uses this module: see definiteness.pxd."""
