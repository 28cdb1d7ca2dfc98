"""Geometry, temporal graphs, convex decomposition and map readers."""
