"""Only compiled code uses this module: see curvature.pxd."""
