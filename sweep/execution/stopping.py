"""Stopping early, on a signal or by the clock, at a point where work can be saved."""

import _thread
import re
import signal
import threading
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

from sweep.errors import InputError

_UNITS = {"s": 1, "m": 60, "h": 3600, "d": 86_400}
_SIGNALS = ("SIGTERM", "SIGINT", "SIGUSR1", "SIGHUP", "SIGXCPU", "SIGALRM", "SIGBREAK")
_REMINDER_SECONDS = 0.5


class Stopped(KeyboardInterrupt):
    """The job was told to stop. Its finished chunks are saved."""


_reason = ""
_shielded = 0
_timer: threading.Timer | None = None


def seconds_in(text: str) -> float:
    """A duration as a number of seconds, with a unit, or as [DAYS-][HOURS:]MINUTES:SECONDS."""
    if match := re.fullmatch(r"([0-9]{1,8}\.?[0-9]*|\.[0-9]+) *(s|m|min|h|d|)", text.strip()):
        return min(float(match[1]) * _UNITS[match[2][:1] or "s"], 1e8)
    if match := re.fullmatch(r"(?:(?:([0-9]{1,3})-)?([0-9]{1,4}):)?([0-9]{1,4}):([0-9]{2})", text):
        return sum(
            int(part or 0) * _UNITS[unit] for part, unit in zip(match.groups(), "dhms", strict=True)
        )
    raise InputError(f"--time-limit {text}: write seconds, or a form such as 30m, 2h or 1:30:00.")


def stop_on_signals(time_limit: float | None) -> None:
    """From now on, raise Stopped in the main thread on a signal or after `time_limit` seconds."""
    for name in _SIGNALS:
        number = getattr(signal, name, None)
        # nohup ignores SIGHUP on purpose.
        if number and not (name == "SIGHUP" and signal.getsignal(number) == signal.SIG_IGN):
            signal.signal(number, _on_signal)
    if time_limit is not None:
        _set_alarm(max(time_limit, 1e-3))


def disarm() -> None:
    """The outcome is settled, so nothing is to interrupt its report."""
    global _shielded
    _shielded += 1
    _set_alarm(0)


def _set_alarm(seconds: float) -> None:
    """In place of any earlier one. 0 sets none."""
    global _timer
    if all(hasattr(signal, name) for name in ("setitimer", "ITIMER_REAL", "SIGALRM")):
        # An alarm that another handler waits for is not ours to cancel.
        if signal.getsignal(signal.SIGALRM) is _on_signal:
            signal.setitimer(signal.ITIMER_REAL, seconds)
        return
    if _timer:
        _timer.cancel()
    if seconds:
        _timer = threading.Timer(min(seconds, threading.TIMEOUT_MAX), _ring)
        _timer.daemon = True
        _timer.start()


def _ring() -> None:
    """SIGALRM for a system that has none, such as Windows."""
    global _reason
    _reason = _reason or "the time limit"
    _thread.interrupt_main()


def stop_reason() -> str:
    return _reason


def _on_signal(number: int, frame: Any) -> None:
    global _reason
    name = signal.Signals(number).name
    _reason = _reason or ("the time limit" if name == "SIGALRM" else name)
    if not _shielded:
        # Python drops an exception that is raised inside a finaliser or a C callback.
        _set_alarm(_REMINDER_SECONDS)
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
