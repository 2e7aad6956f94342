"""Only compiled code uses this module: see working_set.pxd."""
