"""Studies: their keys, factors and tables, read and checked."""
