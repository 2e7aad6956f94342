"""Only compiled code uses this module: see sparse_lines.pxd."""
