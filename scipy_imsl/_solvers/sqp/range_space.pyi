"""Only compiled code uses this module: see range_space.pxd."""
