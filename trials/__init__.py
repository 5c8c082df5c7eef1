"""Generated models, run at the default settings and judged by an independent oracle."""
