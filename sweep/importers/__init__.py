"""From a name, a path or another format to a model."""
