"""The bundled models and studies, and finding a file by name or path."""

import os
from pathlib import Path
from typing import Literal

from sweep.errors import InputError, suggestion
from sweep.tables.text import refuse_escapes

Kind = Literal["model", "study"]

_DATA = Path(__file__).parents[1] / "catalogue"
_FOLDERS = {"model": _DATA / "models", "study": _DATA / "studies"}


def bundled(kind: Kind) -> dict[str, Path]:
    return dict(sorted((path.stem, path) for path in _FOLDERS[kind].glob("*.toml")))


def locate(kind: Kind, name: str | os.PathLike[str], folder: Path = Path()) -> Path:
    """The bundled file of that name, or else the path relative to `folder`."""
    if not isinstance(name, str | os.PathLike):
        raise InputError(f"a {kind} should be a bundled name or a path, not {type(name).__name__}.")
    known = bundled(kind)
    if isinstance(name, str) and name in known:
        return known[name]
    path = folder / os.path.expanduser(name)
    if os.path.isfile(path) or path.suffix or len(Path(name).parts) > 1:
        return path
    refuse_escapes(str(name))
    nearby = [other.name for other in folder.glob("*.toml")]
    raise InputError(
        f'there is no bundled {kind} or file named "{name}". '
        + suggestion(str(name), [*known, *nearby])
    )
