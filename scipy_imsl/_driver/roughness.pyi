"""Only compiled code uses this module: see roughness.pxd."""
