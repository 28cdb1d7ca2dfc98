"""Planning on temporal graphs."""
