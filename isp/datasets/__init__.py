"""Labelled sets of images and tables of estimates, as users keep them on disk."""
