"""Chunks on a Dask cluster. A task carries the study itself, so workers share no files."""

import pickle
import threading
from collections import deque
from collections.abc import Callable, Container, Generator, Iterator, Sequence
from contextlib import contextmanager
from typing import Any

from threadpoolctl import threadpool_limits

from sweep.errors import InputError
from sweep.methods import plan
from sweep.methods.common.method import Method
from sweep.methods.common.tally import Piece
from sweep.study.source import Source
from sweep.version import __version__

_RECOUNT_EVERY = 16
_CONNECT_SECONDS = 20

_planning = threading.Lock()
_planned: dict[str, Method] = {}


@contextmanager
def connected(address: str | None) -> Iterator[Any]:
    """A client of the scheduler at `address`, or None for none."""
    if address is None:
        yield None
        return
    try:
        from distributed import Client
    except ImportError:
        raise InputError(
            '--scheduler: this needs Dask. In the episweep folder, run: pip install ".[cluster]"'
        ) from None
    try:
        client = Client(address, timeout=_CONNECT_SECONDS, set_as_default=False)
    except (OSError, ValueError) as error:
        raise InputError(
            f"--scheduler {address}: no scheduler answers ({error}). Check the address that "
            '"dask scheduler" printed.'
        ) from None
    with client:
        yield client


def on_cluster(
    client: Any,
    method: Method,
    chunks: Sequence[int],
    stored: Container[int],
    fetch_here: Callable[[int], tuple[Piece, bool]],
) -> Generator[tuple[Piece, bool], None, None]:
    """Each chunk's piece in order, and whether it came from a checkpoint."""
    if not hasattr(client, "submit"):
        raise InputError(f"client: give a dask.distributed.Client, not {type(client).__name__}.")
    source = method.study.source
    name = f"{source.fingerprint}-{source.format}-{method.study.seed}"
    # As a task and not scattered data, the scheduler can send it again after any loss.
    study = client.submit(_unpack, __version__, pickle.dumps(source), key=f"study-{name}")
    missing, futures = (chunk for chunk in chunks if chunk not in stored), deque[Any]()
    try:
        for position, chunk in enumerate(chunks):
            if position % _RECOUNT_EVERY == 0:
                ahead = 3 * sum(client.nthreads().values()) + 4
            while len(futures) < ahead and (number := next(missing, None)) is not None:
                futures.append(
                    client.submit(
                        _compute, study, name, number, priority=-number, key=("chunk", name, number)
                    )
                )
            yield fetch_here(chunk) if chunk in stored else (futures.popleft().result(), False)
    finally:
        for future in futures:
            future.release()


def _unpack(version: str, source: bytes) -> Source:
    if version != __version__:
        raise InputError(f"a worker has episweep {__version__}, not {version}. Install the same.")
    return pickle.loads(source)


def _compute(source: Source, name: str, chunk: int) -> Piece:
    with _planning:
        if name not in _planned:
            _planned.clear()
            _planned[name] = plan(source)
            # For good: another thread may be computing whenever this one would put it back.
            threadpool_limits(1)
        method = _planned[name]
    return method.compute(chunk)
