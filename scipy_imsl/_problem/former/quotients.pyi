"""Only compiled code uses this module: see quotients.pxd."""
