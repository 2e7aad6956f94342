"""Only compiled code uses this module: see face_search.pxd."""
