"""Fitting a tuning to labelled images, chart shots or spectral sensitivities."""
