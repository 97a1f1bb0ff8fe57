"""Fitting the white balance model to labelled images."""
