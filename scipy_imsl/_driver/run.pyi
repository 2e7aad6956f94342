"""Only compiled code uses this module: see run.pxd."""
