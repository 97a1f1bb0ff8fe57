"""Hardware files and presets."""
