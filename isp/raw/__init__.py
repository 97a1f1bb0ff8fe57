"""Raw files in, and DNG out."""
