"""Only compiled code uses this module: see vetoes.pxd."""
