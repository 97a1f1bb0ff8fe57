"""Fitting the parts of a tuning to samples. Calibration and evaluation both build on it."""
