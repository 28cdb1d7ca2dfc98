"""Benchmarks, one module for each command of lnf bench."""
