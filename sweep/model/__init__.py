"""The language: the expression graph, the parser, the model file."""
