"""Newton's method for many systems at once."""
