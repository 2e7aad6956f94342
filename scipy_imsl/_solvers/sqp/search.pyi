"""Only compiled code uses this module: see search.pxd."""
