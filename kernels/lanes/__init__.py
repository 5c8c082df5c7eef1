"""The vector type, with one run in each lane, and arithmetic on it."""
