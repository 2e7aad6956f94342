"""Only compiled code uses this module: see basis_factors.pxd."""
