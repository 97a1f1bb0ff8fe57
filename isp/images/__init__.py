"""Finished images and their metadata, as JPEG, PNG and TIFF files."""
