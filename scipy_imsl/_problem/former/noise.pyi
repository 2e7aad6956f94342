"""Only compiled code uses this module: see noise.pxd."""
