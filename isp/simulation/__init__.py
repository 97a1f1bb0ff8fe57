"""A spectral model of lights, surfaces and a sensor, for captures whose truth is known."""
