"""Only compiled code uses this module: see examiner.pxd."""
