"""Only compiled code uses this module: see state.pxd."""
