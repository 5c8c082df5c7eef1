"""From source to machine code: options, the target CPU, the cache."""
