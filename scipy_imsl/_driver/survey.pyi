"""Only compiled code uses this module: see survey.pxd."""
