"""What Numba must be taught: the forms that the modules of the same names take inside kernels."""
