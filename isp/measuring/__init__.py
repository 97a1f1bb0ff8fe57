"""Measuring one picture or frame: sharpness, noise and colour."""
