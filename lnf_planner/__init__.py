"""Optimal motion planning from temporal logic missions, by Logic Network Flow."""

__version__ = "0.1.0"
