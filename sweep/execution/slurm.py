"""Batch scripts for SLURM. The templates in scripts/ are these with example values."""

import os
import re
import shlex
from collections.abc import Sequence
from dataclasses import dataclass

from sweep.errors import InputError


@dataclass(frozen=True)
class Job:
    """`program` starts episweep, and `study` is the study with any options that amend it."""

    program: Sequence[str]
    study: Sequence[str]
    out: str
    cpus: int = 1
    time: str = "01:00:00"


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
    case $status in 75 | 138) scontrol requeue "$SLURM_JOB_ID" ;; esac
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
    ${SLURM_JOB_ACCOUNT:+--account="$SLURM_JOB_ACCOUNT"} "$0" merge
fi
resumably "${sweep[@]}" run --shard "$SLURM_ARRAY_TASK_ID/$shards" --out="$result" "${study[@]}"
"""


def script(job: Job, shards: int | None) -> str:
    if not re.fullmatch(r"([0-9]+-)?[0-9]+(:[0-9]+){0,2}", job.time):
        raise InputError(f"--time {job.time}: write minutes, HH:MM:SS or DAYS-HH:MM:SS.")
    header = _HEADER.format(
        # sbatch has its own rules of quoting, so a directive gets only harmless characters.
        name="sweep-" + re.sub(r"[^A-Za-z0-9_.-]", "_", os.path.basename(job.out))[:40],
        cpus=job.cpus,
        memory=1000 + 200 * job.cpus,
        time=job.time,
        array=f"#SBATCH --array=0-{shards - 1}\n" if shards else "",
        program=_quoted(*job.program),
        study=_quoted(*job.study),
        out=_quoted(job.out),
        shards=f"shards={shards}\n" if shards else "",
    )
    return header + (_ARRAY if shards else _SINGLE)


def _quoted(*words: str) -> str:
    # shlex leaves a line break as it is, and sbatch refuses some.
    return " ".join(
        shlex.quote(word)
        if word.isprintable()
        else "$'" + "".join(f"\\x{byte:02x}" for byte in os.fsencode(word)) + "'"
        for word in words
    )
