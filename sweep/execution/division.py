"""How a study is divided into shards, and which of them a job or a SLURM task is."""

import os
import re
from dataclasses import dataclass

from sweep.errors import InputError

MOST_SHARDS = 10**6


@dataclass(frozen=True)
class Division:
    """Into `count` shards. In a SLURM array, shard I is the task `first + I * step`."""

    count: int
    first: int = 0
    step: int = 1

    def task(self, shard: int) -> int:
        return self.first + shard * self.step

    @property
    def tasks(self) -> range:
        return range(self.first, self.task(self.count), self.step)


@dataclass(frozen=True)
class Shard:
    """Every `count`-th chunk from `index`, so that hard regions of a design are shared out."""

    index: int
    count: int

    def chunks(self, total: int) -> range:
        return range(self.index, total, self.count)

    def placed(self, begun: Division | None) -> tuple["Shard", Division]:
        return self, begun if begun and begun.count == self.count else Division(self.count)


@dataclass(frozen=True)
class ArrayTask:
    """A task of a SLURM array, which is all of a study's shards or some of them again."""

    number: int
    lowest: int
    highest: int
    count: int
    step: int

    def placed(self, begun: Division | None) -> tuple[Shard, Division]:
        """Its shard, given how the work so far is divided."""
        division = self._division(begun)
        return Shard(division.tasks.index(self.number), division.count), division

    def _division(self, begun: Division | None) -> Division:
        own = Division(self.count, self.lowest, self.step)
        even = self.number in own.tasks and own.tasks[-1] == self.highest
        if even and (begun is None or self.count >= begun.count):
            return own
        if begun is None:
            raise InputError(
                "--shard slurm: this array has gaps, and no work is begun that would tell the "
                "number of shards. Write --shard $SLURM_ARRAY_TASK_ID/N."
            )
        if all(task in begun.tasks for task in (self.number, self.lowest, self.highest)):
            return begun
        step = f":{begun.step}" * (begun.step > 1)
        raise InputError(
            f"--shard slurm: the work was begun in {begun.count} shards, as the tasks "
            f"{begun.first}-{begun.tasks[-1]}{step}, and this array, from {self.lowest} to "
            f"{self.highest}, is not a part of those. Submit some of them, or write --shard I/N."
        )


def parse_shard(text: str) -> Shard | ArrayTask:
    if text == "slurm":
        return _array_task()
    match = re.fullmatch(r"\s*([0-9]{1,7})\s*/\s*([0-9]{1,7})\s*", text)
    if not match or not int(match[1]) < int(match[2]) <= MOST_SHARDS:
        raise InputError(f'--shard {text}: write I/N with I from 0 to N - 1, as 0/8, or "slurm".')
    return Shard(int(match[1]), int(match[2]))


def _array_task() -> ArrayTask:
    def number(name: str, default: int | None = None) -> int:
        value = os.environ.get(f"SLURM_ARRAY_TASK_{name}", str(default))
        if not value.isdecimal():
            raise InputError(
                f"--shard slurm: SLURM_ARRAY_TASK_{name} is not set. Submit this with "
                "sbatch --array=0-7, or write --shard I/N."
            )
        return int(value)

    task, first, step = number("ID"), number("MIN", 0), max(number("STEP", 1), 1)
    counted = "SLURM_ARRAY_TASK_COUNT" in os.environ
    count = max(number("COUNT") if counted else (number("MAX") - first) // step + 1, 1)
    return ArrayTask(task, first, number("MAX", first + (count - 1) * step), count, step)
