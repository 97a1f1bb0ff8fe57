"""Colorimetry that every path shares."""
