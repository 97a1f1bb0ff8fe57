"""The control path: firmware that sees only the statistics image and writes the registers."""
