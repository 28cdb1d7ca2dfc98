"""The validated problem, and its file."""
