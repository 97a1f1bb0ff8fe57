"""The stages of the pixel path, one a file."""
