"""Only compiled code uses this module: see feasibility.pxd."""
