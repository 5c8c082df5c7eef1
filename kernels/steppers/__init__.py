"""One step of each method of integration, its size and its interpolant."""
