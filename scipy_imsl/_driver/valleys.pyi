"""Only compiled code uses this module: see valleys.pxd."""
