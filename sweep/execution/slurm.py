"""Batch scripts for SLURM. The templates in scripts/ are these with example values."""

import math
import os
import re
import shlex
import subprocess
from collections.abc import Sequence
from dataclasses import dataclass

from sweep.errors import InputError

# The estimate is rough, and SLURM kills a job that outgrows its request.
_MEMORY_MARGIN = 1.5
_DEFAULT_MAX_ARRAY_SIZE = 1001
# Up to here SLURM is not asked for its limit, as a busy controller is slow to answer.
_SMALL_ARRAY, _PATIENCE_SECONDS = 100, 5


@dataclass(frozen=True)
class Job:
    """`program` starts episweep, and `study` is the study with any options that amend it.

    `memory_bytes` is the estimate for the whole study or its merge, and the other for a shard.
    """

    program: Sequence[str]
    study: Sequence[str]
    out: str
    cpus: int = 1
    time: str = "01:00:00"
    memory_bytes: float = 0
    shard_memory_bytes: float = 0


_HEADER = """#!/bin/bash
#SBATCH --job-name={name}
#SBATCH --cpus-per-task={cpus}
#SBATCH --mem={memory}M
#SBATCH --time={time}
#SBATCH --signal=B:USR1@60
#SBATCH --requeue
#SBATCH --open-mode=append
{array}#
# Submit this with sbatch from the folder that its paths start from.
set -uo pipefail

sweep=({program})
study=({study})
result={out}
{shards}
# A minute before the time limit SLURM signals this script, and sweep then saves its work
# and exits with 75. Requeued, the same command goes on from there.
resumably() {{
  local warned= status
  "$@" &
  trap 'warned=1; kill -USR1 $! 2>/dev/null' USR1
  wait $!
  status=$?
  if [ -n "$warned" ]; then
    wait $!
    status=$?
    case $status in 75 | 138) scontrol requeue "{this_job}" ;; esac
  fi
  exit $status
}}
"""

_SINGLE = """
resumably "${sweep[@]}" run --out="$result" "${study[@]}"
"""

_ARRAY = """
if [ "${1:-}" = merge ]; then
  resumably "${sweep[@]}" merge -- "$result"
fi

# The first task submits the merge, to start when the whole array has ended. If a shard
# failed, the merge names it: run it again with sbatch --array=I,J on this script.
if [ "$SLURM_ARRAY_TASK_ID" = "$SLURM_ARRAY_TASK_MIN" ] && [ "${SLURM_RESTART_COUNT:-0}" = 0 ]; then
  sbatch --array=0 --dependency="afterany:$SLURM_ARRAY_JOB_ID" --partition="$SLURM_JOB_PARTITION" \\
    --mem="$merge_memory" ${SLURM_JOB_ACCOUNT:+--account="$SLURM_JOB_ACCOUNT"} "$0" merge
fi
resumably "${sweep[@]}" run --shard "$SLURM_ARRAY_TASK_ID/$shards" --out="$result" "${study[@]}"
"""


def script(job: Job, shards: int | None) -> str:
    if not re.fullmatch(r"([0-9]+-)?[0-9]+(:[0-9]+){0,2}", job.time):
        raise InputError(f"--time {job.time}: write minutes, HH:MM:SS or DAYS-HH:MM:SS.")
    merge_memory = _megabytes(job.memory_bytes, job.cpus)
    header = _HEADER.format(
        # sbatch has its own rules of quoting, so a directive gets only harmless characters.
        name="sweep-" + re.sub(r"[^A-Za-z0-9_.-]", "_", os.path.basename(job.out))[:40],
        cpus=job.cpus,
        memory=_megabytes(job.shard_memory_bytes if shards else job.memory_bytes, job.cpus),
        # One task's SLURM_JOB_ID is also the array's, and would requeue them all.
        this_job="${SLURM_ARRAY_JOB_ID}_$SLURM_ARRAY_TASK_ID" if shards else "$SLURM_JOB_ID",
        time=job.time,
        array=f"#SBATCH --array=0-{shards - 1}\n" if shards else "",
        program=_quoted(*job.program),
        study=_quoted(*job.study),
        out=_quoted(job.out),
        shards=f"shards={shards}\nmerge_memory={merge_memory}M\n" if shards else "",
    )
    return header + (_ARRAY if shards else _SINGLE)


def _megabytes(estimate: float, cpus: int) -> int:
    return max(1000 + 200 * cpus, 100 * math.ceil(_MEMORY_MARGIN * estimate / 2**20 / 100))


def array_size_warning(shards: int) -> str | None:
    """Tasks are numbered from 0, and must stay below MaxArraySize."""
    if shards <= _SMALL_ARRAY:
        return None
    known = _max_array_size()
    limit = _DEFAULT_MAX_ARRAY_SIZE if known is None else known
    if shards <= limit:
        return None
    return (
        f"sbatch refuses an array of {shards:,} tasks where MaxArraySize is {limit:,}, as it is "
        f"{'by default' if known is None else 'here'}. Use fewer --shards, with more --cpus each."
    )


def _max_array_size() -> int | None:
    try:
        words = ["scontrol", "show", "config"]
        config = subprocess.run(words, capture_output=True, timeout=_PATIENCE_SECONDS).stdout
    except (OSError, subprocess.TimeoutExpired):
        return None
    match = re.search(rb"(?m)^MaxArraySize\s*=\s*([0-9]+)", config)
    return int(match[1]) if match else None


def _quoted(*words: str) -> str:
    # shlex leaves a line break as it is, and sbatch refuses some.
    return " ".join(
        shlex.quote(word)
        if word.isprintable()
        else "$'" + "".join(f"\\x{byte:02x}" for byte in os.fsencode(word)) + "'"
        for word in words
    )
