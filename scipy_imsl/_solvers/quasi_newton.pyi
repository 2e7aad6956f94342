"""Only compiled code uses this module: see quasi_newton.pxd."""
