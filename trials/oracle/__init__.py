"""Right answers, from SymPy and SciPy. Nothing here imports the product."""
