"""Running studies, and loading their results."""

import os
import sys
import warnings
from collections.abc import Mapping
from pathlib import Path
from typing import TYPE_CHECKING, Any

from sweep.errors import SweepWarning
from sweep.execution.threads import worker_count
from sweep.results.result import Result

if TYPE_CHECKING:
    from xarray import Dataset

PathLike = str | os.PathLike[str]


def run(
    study: PathLike | Mapping[str, Any],
    out: PathLike | None = None,
    workers: int | None = None,
    *,
    force: bool = False,
    restart: bool = False,
    client: Any = None,
) -> "Dataset":
    """Run a study: a bundled name, a study file, an earlier result, or a dictionary.

    With `out`, the result is also written there, and a run that was cut short resumes.
    `force` replaces an existing result, and `restart` discards unfinished work. `client` is
    a `dask.distributed.Client` to compute on.

    Raises RunsFailed if runs fail in a sensitivity study whose `on_failure` is not "drop".
    """
    was_absent = out is not None and not os.path.exists(out)

    from sweep.execution.rerun import source_of
    from sweep.execution.runner import Runner
    from sweep.methods import plan
    from sweep.results import storage

    runner = Runner(plan(source_of(study)), worker_count(workers), sys.stderr.isatty(), client)
    if out is None:
        return finished(runner.in_memory())
    runner.to_file(Path(out), force, restart, was_absent)
    with storage.reading(Path(out), just_written=True) as result:
        return finished(result)


def load_result(path: PathLike) -> "Dataset":
    """A result file, read whole into memory. For a huge one use `xarray.open_dataset`."""
    from sweep.results import storage

    with storage.reading(Path(path)) as result:
        return result.to_xarray()


def finished(result: Result) -> "Dataset":
    """The result as users get it, with its caveats raised as warnings at their call."""
    for message in filter(None, [result.attrs.get("failures"), *result.warnings]):
        warnings.warn(message, SweepWarning, stacklevel=3)
    return result.to_xarray()
