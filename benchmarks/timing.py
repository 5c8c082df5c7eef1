"""Timing on a noisy machine: contenders take turns, and each one's best round counts."""

import os
import subprocess
import sys
import time
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np

Clock = Callable[[], float]


@dataclass
class Row:
    """One line of a table in the report. `data` keeps the raw figures for the JSON file."""

    table: str
    cells: dict[str, str]
    data: dict[str, Any] = field(default_factory=dict)


def seconds(task: Callable[[], Any], clock: Clock = time.perf_counter) -> float:
    began = clock()
    task()
    return clock() - began


def interleaved(
    tasks: Mapping[Any, Callable[[], Any]], rounds: int, clock: Clock = time.perf_counter
) -> dict[Any, Any]:
    """Each task's time in each round."""
    times = np.array([[seconds(task, clock) for task in tasks.values()] for _ in range(rounds)])
    return dict(zip(tasks, times.T, strict=True))


def brief(value: float) -> str:
    return f"{float(f'{value:.3g}'):,.0f}" if value >= 100 else f"{value:#.3g}"


def spread(values: Any) -> str:
    """The median, with the least and the greatest."""
    return f"{brief(np.median(values))} ({brief(np.min(values))} to {brief(np.max(values))})"


def process(words: Sequence[Any], **environment: str) -> tuple[float, float]:
    """Seconds and peak megabytes of `python WORDS`."""
    # A child's peak memory starts from its parent's, so a small Python stands in between.
    launcher = (
        "import resource, subprocess, sys, time; began = time.perf_counter();"
        "subprocess.run(sys.argv[1:], check=True, stdout=subprocess.DEVNULL);"
        "print(time.perf_counter() - began, resource.getrusage(resource.RUSAGE_CHILDREN).ru_maxrss)"
    )
    command = [sys.executable, "-c", launcher, sys.executable, *map(str, words)]
    done = subprocess.run(command, capture_output=True, text=True, env=os.environ | environment)
    if done.returncode:
        raise RuntimeError(done.stderr)
    elapsed, peak = map(float, done.stdout.split())
    return elapsed, peak * (1e-6 if sys.platform == "darwin" else 1.024e-3)
