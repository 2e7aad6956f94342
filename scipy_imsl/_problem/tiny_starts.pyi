"""Only compiled code uses this module: see tiny_starts.pxd."""
