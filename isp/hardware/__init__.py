"""Hardware files, test vectors and word-length sweeps."""
