"""Keeping the files that a study was read from out of the way of what is written."""

import json
import os
from collections.abc import Iterable, Mapping
from contextlib import suppress
from pathlib import Path

from sweep.errors import InputError
from sweep.results.result import Result
from sweep.study.source import named_files
from sweep.tables.text import parse_toml


def refuse_input(out: Path, inputs: Iterable[tuple[str, str]]) -> None:
    """`inputs` are pairs of a role, such as "data", and a path."""
    # Resolved first, as "new/../data.csv" names a file once its folder is made.
    target = os.path.realpath(out)
    for role, path in inputs:
        if os.path.isfile(target) and os.path.isfile(path) and os.path.samefile(target, path):
            raise InputError(
                f"{out}: this is an input, the {role} file, which would be lost. "
                "Name another file with -o."
            )


def inputs_attribute(inputs: Mapping[str, str], out: Path) -> str:
    """Each path in full, for a result that moves, and from the result, for a folder that does."""
    places = {role: [path] for role, path in inputs.items()}
    for role, path in inputs.items():
        with suppress(ValueError):  # On another drive.
            places[role].append(os.path.relpath(path, _folder_of(out)))
    return json.dumps(places)


def inputs_of(result: Result, file: Path) -> list[tuple[str, str]]:
    """Wherever the inputs of the result in `file` may be by now."""
    folder = _folder_of(file)
    if "inputs" in result.attrs:
        places = json.loads(result.attrs["inputs"])
        return [(role, str(folder / path)) for role, paths in places.items() for path in paths]
    # An older result has only the names in its study, from a folder that it does not record.
    keys = parse_toml(result.attrs["study"])
    guesses = [item for place in (folder, Path()) for item in named_files(keys, place).items()]
    return [*guesses, ("study", str(file.with_suffix(".toml")))]


def _folder_of(path: Path) -> Path:
    return Path(os.path.realpath(path)).parent
