"""Running one job over many inputs, so that a bad input costs only itself."""
