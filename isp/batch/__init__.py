"""Turning many files into pictures."""
