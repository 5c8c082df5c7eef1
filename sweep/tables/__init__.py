"""Users' text and tables: encodings, keys, cells, numbers, arrays."""
