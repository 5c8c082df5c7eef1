"""What the commands do. `sweep.cli` declares them, and imports these only when one is run."""
