"""Only compiled code uses this module: see kinks.pxd."""
