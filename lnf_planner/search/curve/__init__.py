"""Searches for Bézier plans: exact over lanes, and by shortest paths on open maps."""
