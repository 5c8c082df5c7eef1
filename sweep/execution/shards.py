"""One study as many independent jobs, and putting their work together."""

import os
import re
from contextlib import closing
from dataclasses import dataclass
from pathlib import Path

from threadpoolctl import threadpool_limits

from sweep.errors import InputError, listing
from sweep.execution.checkpoints import Checkpoints
from sweep.execution.runner import Runner, check_destination, refuse_existing
from sweep.execution.stopping import uninterrupted
from sweep.methods import plan

MOST_SHARDS = 10**6


@dataclass(frozen=True)
class Shard:
    """Every `count`-th chunk from `index`, so that hard regions of a design are shared out."""

    index: int
    count: int

    def chunks(self, total: int) -> range:
        return range(self.index, total, self.count)


def parse_shard(text: str) -> Shard:
    if text == "slurm":
        return _slurm_shard()
    match = re.fullmatch(r"\s*([0-9]{1,7})\s*/\s*([0-9]{1,7})\s*", text)
    if not match or not int(match[1]) < int(match[2]) <= MOST_SHARDS:
        raise InputError(f'--shard {text}: write I/N with I from 0 to N - 1, as 0/8, or "slurm".')
    return Shard(int(match[1]), int(match[2]))


def _slurm_shard() -> Shard:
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
    count = number("COUNT") if counted else (number("MAX") - first) // step + 1
    last = first + (count - 1) * step
    if number("MAX", last) != last or not first <= task <= last:
        raise InputError(
            "--shard slurm: this array has gaps, so its size is not the number of shards. "
            "Write --shard $SLURM_ARRAY_TASK_ID/N."
        )
    return Shard((task - first) // step, count)


def run_shard(runner: Runner, shard: Shard, out: Path, force: bool, restart: bool) -> str:
    """Compute and store one shard's chunks. Returns a line that says what was done."""
    check_destination(out)
    if restart:
        raise InputError(
            f"--restart: one shard cannot discard the others' work. Delete {out}.parts."
        )
    if not force and runner.is_finished(out):
        return f"{out} is already finished."
    refuse_existing(out, force)
    checkpoints = Checkpoints(out, f"shard-{shard.index}-of-{shard.count}")
    runner.join(checkpoints, restart=False, shards=shard.count)
    chunks = shard.chunks(runner.method.chunks)
    try:
        with threadpool_limits(1), closing(runner.pieces(chunks)) as pieces:
            for _ in pieces:
                pass
    finally:
        with uninterrupted():
            checkpoints.save()
    if not chunks:
        return (
            f"Shard {shard.index} of {shard.count} has nothing to do, as the study has only "
            f"{runner.method.chunks} chunks. A smaller chunk_size gives more."
        )
    runs = sum(map(runner.method.runs_in, chunks))
    return f"Shard {shard.index} of {shard.count} is done: {runs:,} runs in {checkpoints.folder}."


def merge(out: Path, workers: int, force: bool, on_failure: str | None) -> Runner | None:
    """Write the result from its shards. Returns None if that was done before."""
    checkpoints = Checkpoints(out)
    if not checkpoints.folder.is_dir():
        if out.is_file():
            return None
        raise InputError(
            f"{checkpoints.folder}: there is no such folder. Name the shards' -o file."
        )
    source, shards = checkpoints.manifest()
    runner = Runner(plan(source.with_keys(on_failure=on_failure)), workers, show_progress=True)
    if not force and runner.is_finished(out):
        checkpoints.remove()
        return None
    refuse_existing(out, force)
    runner.join(checkpoints, restart=False)
    if missing := [n for n in range(runner.method.chunks) if n not in checkpoints.stored]:
        if not shards:
            raise InputError(f"{out}: this study is unfinished, and has no shards. Run it again.")
        unfinished = sorted({chunk % shards for chunk in missing})
        raise InputError(
            f"{out}: {len(unfinished)} of {shards} shards are missing or unfinished: "
            f"{listing(unfinished, 1000)}. Run each again, as with "
            f"--shard {unfinished[0]}/{shards}, and then merge."
        )
    runner.finish(out, checkpoints)
    return runner
