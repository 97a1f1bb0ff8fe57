"""Coverage-guided fuzzing of the parsers: one target a module."""
