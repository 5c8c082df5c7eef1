"""A result: its variables, in memory and on disk."""
