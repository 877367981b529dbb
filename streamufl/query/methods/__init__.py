"""The ways from a classic sketch's tables to a value."""
