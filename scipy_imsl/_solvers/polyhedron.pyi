"""Only compiled code uses this module: see polyhedron.pxd."""
