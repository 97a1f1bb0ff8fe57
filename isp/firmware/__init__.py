"""The control path: algorithms that read statistics and decide what the registers hold."""
