"""The `sweep` command. `app` declares it, and imports the rest only when a command is run."""

from sweep.cli.app import main

__all__ = ["main"]
