"""Q formats, rounding, saturation and integer maths. Knows nothing of cameras."""
