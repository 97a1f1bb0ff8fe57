"""Ranking the layouts that a dump may have, by its pixels."""
