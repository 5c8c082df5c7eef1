"""Stopping early, on a signal or by the clock, at a point where work can be saved."""

import signal
import threading
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

_SIGNALS = ("SIGTERM", "SIGINT", "SIGUSR1", "SIGHUP", "SIGXCPU", "SIGALRM")
_REMINDER_SECONDS = 0.5


class Stopped(KeyboardInterrupt):
    """The job was told to stop. Its finished chunks are saved."""


_reason = ""
_shielded = 0


def stop_on_signals(time_limit: float | None) -> None:
    """From now on, raise Stopped in the main thread on a signal or after `time_limit` seconds."""
    for name in _SIGNALS:
        number = getattr(signal, name, None)
        # nohup ignores SIGHUP on purpose.
        if number and not (name == "SIGHUP" and signal.getsignal(number) == signal.SIG_IGN):
            signal.signal(number, _on_signal)
    if time_limit is not None:
        signal.setitimer(signal.ITIMER_REAL, max(time_limit, 1e-3))


def disarm() -> None:
    """The outcome is settled, so nothing is to interrupt its report."""
    global _shielded
    _shielded += 1
    if _reason or (hasattr(signal, "getitimer") and signal.getitimer(signal.ITIMER_REAL)[0]):
        signal.setitimer(signal.ITIMER_REAL, 0)


def stop_reason() -> str:
    return _reason


def _on_signal(number: int, frame: Any) -> None:
    global _reason
    name = signal.Signals(number).name
    _reason = _reason or ("the time limit" if name == "SIGALRM" else name)
    if not _shielded:
        # Python drops an exception that is raised inside a finaliser or a C callback.
        signal.setitimer(signal.ITIMER_REAL, _REMINDER_SECONDS)
        raise Stopped(_reason)


@contextmanager
def uninterrupted() -> Iterator[None]:
    """Put off a stop until the block is done."""
    global _shielded
    main = threading.current_thread() is threading.main_thread()
    _shielded += main
    try:
        yield
    finally:
        _shielded -= main
    if main and _reason and not _shielded:
        raise Stopped(_reason)
