"""SBML, levels 2 and 3, translated into the text of a model file."""
