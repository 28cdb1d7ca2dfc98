"""Formulas: parse, monitor, progress through time, and build the logic network."""
