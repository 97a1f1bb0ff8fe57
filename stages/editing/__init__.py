"""White-balance corrections for finished images."""
