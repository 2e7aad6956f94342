"""Only compiled code uses this module: see multipliers.pxd."""
