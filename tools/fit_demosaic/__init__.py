"""Fitting the filters of the fitted demosaic to photographs."""
