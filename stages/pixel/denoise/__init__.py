"""Removing noise from the mosaic."""
