"""Progress on standard error: a bar on a terminal, and a line now and then in a log."""

import sys
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager

# Called with the runs of each finished chunk, and whether they were read from a checkpoint.
Advance = Callable[[int, bool], None]

_FIRST_LINE_SECONDS, _LONGEST_SILENCE_SECONDS = 5.0, 600.0


def duration(seconds: float) -> str:
    for limit, unit, name in ((120, 1, "s"), (7200, 60, "min"), (172_800, 3600, "h")):
        if seconds < limit:
            return f"{seconds / unit:.{1 if seconds < 10 * unit else 0}f} {name}"
    return f"{seconds / 86_400:,.0f} days"


@contextmanager
def progress(total: int, shown: bool) -> Iterator[Advance]:
    if not shown:
        yield lambda runs, stored: None
    elif sys.stderr.isatty():
        from rich import progress as bars
        from rich.console import Console

        columns = (
            bars.BarColumn(),
            bars.TextColumn("{task.completed:,.0f} of {task.total:,.0f} runs"),
            bars.TimeRemainingColumn(),
        )
        with bars.Progress(*columns, console=Console(stderr=True), transient=True) as bar:
            task = bar.add_task("", total=total)
            yield lambda runs, stored: bar.advance(task, runs)
    else:
        yield Log(total).advance


class Log:
    def __init__(self, total: int, clock: Callable[[], float] = time.monotonic) -> None:
        self.total, self.clock, self.began = total, clock, clock()
        self.done = self.computed = 0
        self.next_line = _FIRST_LINE_SECONDS

    def advance(self, runs: int, stored: bool) -> None:
        self.done += runs
        if stored or self.done == runs:
            # Compiling, and reading checkpoints, say nothing of the rate.
            self.began, self.computed = self.clock(), 0
            return
        self.computed += runs
        elapsed = self.clock() - self.began
        if elapsed >= self.next_line:
            self.next_line = elapsed + min(elapsed, _LONGEST_SILENCE_SECONDS)
            rate = self.computed / elapsed
            print(
                f"{self.done:,} of {self.total:,} runs ({self.done / self.total:.0%}), "
                f"{rate:,.0f} runs/s, {duration((self.total - self.done) / rate)} left",
                file=sys.stderr,
                flush=True,
            )
