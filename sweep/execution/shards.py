"""One study as many independent jobs, and putting their work together."""

from contextlib import closing
from pathlib import Path

from threadpoolctl import threadpool_limits

from sweep.errors import InputError, listing
from sweep.execution.checkpoints import Checkpoints
from sweep.execution.division import ArrayTask, Division, Shard, parse_shard
from sweep.execution.inputs import refuse_input
from sweep.execution.runner import Runner, check_destination, refuse_existing
from sweep.execution.stopping import uninterrupted
from sweep.methods import plan

__all__ = ["Shard", "merge", "parse_shard", "run_shard"]


def run_shard(
    runner: Runner, part: Shard | ArrayTask, out: Path, force: bool, restart: bool
) -> str:
    """Compute and store one shard's chunks. Returns a line that says what was done."""
    check_destination(out, runner.method.study.source)
    if restart:
        raise InputError(
            f"--restart: one shard cannot discard the others' work. Delete {out}.parts."
        )
    if not force and runner.is_finished(out):
        return f"{out} is already finished."
    refuse_existing(out, force)
    shard, division = part.placed(Checkpoints(out).division())
    with runner.beside_other_jobs(out):
        return _compute_shard(runner, shard, division, out)
    return f"{out} is already finished."


def _compute_shard(runner: Runner, shard: Shard, division: Division, out: Path) -> str:
    checkpoints = Checkpoints(out, f"shard-{shard.index}-of-{shard.count}")
    runner.join(checkpoints, restart=False, shards=division)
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
    try:
        source, shards = checkpoints.manifest()
    except InputError:
        # Another merge may be clearing the folder away.
        if out.is_file() and not any(checkpoints.folder.glob("*.zip")):
            return None
        raise
    refuse_input(out, source.inputs.items())
    runner = Runner(plan(source.with_keys(on_failure=on_failure)), workers, show_progress=True)
    if not force and runner.is_finished(out):
        checkpoints.remove()
        return None
    refuse_existing(out, force)
    with runner.beside_other_jobs(out):
        runner.join(checkpoints, restart=False)
        if missing := [n for n in range(runner.method.chunks) if n not in checkpoints.stored]:
            if not force and runner.is_finished(out):
                checkpoints.remove()
                return None
            raise InputError(f"{out}: {_what_is_missing(missing, shards)}")
        runner.finish(out, checkpoints)
    return runner


def _what_is_missing(chunks: list[int], shards: Division | None) -> str:
    if not shards:
        return "this study is unfinished, and has no shards. Run it again."
    unfinished = sorted({chunk % shards.count for chunk in chunks})
    tasks = ",".join(str(shards.task(shard)) for shard in unfinished[:1000])
    return (
        f"{len(unfinished)} of {shards.count} shards are missing or unfinished: "
        f"{listing(unfinished, 1000)}. Run each again, as with "
        f"--shard {unfinished[0]}/{shards.count} or sbatch --array={tasks}, and then merge."
    )
