"""The control path as a C library, with one camera's tables."""
