"""Only compiled code uses this module: see probes.pxd."""
