"""The `isp` command: it parses, calls and prints, and does nothing else."""
