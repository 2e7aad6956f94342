"""Only compiled code uses this module: see triangles.pxd."""
