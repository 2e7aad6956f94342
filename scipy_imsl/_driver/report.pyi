"""Only compiled code uses this module: see report.pxd."""
