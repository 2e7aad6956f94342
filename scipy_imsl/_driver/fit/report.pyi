"""Only for other compiled modules: see the .pxd file."""
