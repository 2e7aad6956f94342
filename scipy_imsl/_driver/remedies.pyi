"""Only compiled code uses this module: see remedies.pxd."""
