"""Only compiled code uses this module: see draft.pxd."""
