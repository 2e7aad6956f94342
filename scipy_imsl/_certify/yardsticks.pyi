"""Only compiled code uses this module: see yardsticks.pxd."""
