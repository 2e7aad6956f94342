"""Only compiled code uses this module: see line_search.pxd."""
