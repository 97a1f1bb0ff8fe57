"""Filling in the two colours that each photosite lacks."""
