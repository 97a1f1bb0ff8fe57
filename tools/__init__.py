"""Benchmarks, fuzzers and the scripts that rebuild shipped data. Not installed."""
