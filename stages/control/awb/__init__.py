"""Automatic white balance: from the statistics image to the illuminant, in floats or in integers."""
