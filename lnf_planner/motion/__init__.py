"""One module a dynamics model: its variables, and which of them mean a predicate."""
