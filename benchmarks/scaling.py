"""Time and memory against runs, times, states and workers."""

import tempfile
from collections.abc import Iterator
from functools import partial
from pathlib import Path

import joblib
import numpy as np
import tomli_w

import sweep
from benchmarks.studies import MAIN_RUNS, bundled, ratio, run_command
from benchmarks.timing import Row, brief, interleaved, process, seconds
from benchmarks.works import age_structured, work
from sweep.execution.checkpoints import Checkpoints
from sweep.results import storage


def sized_study(label: str, study: dict[str, object], *words: object) -> Row:
    with tempfile.TemporaryDirectory() as folder:
        path, out = Path(folder, "study.toml"), Path(folder, "r.h5")
        path.write_text(tomli_w.dumps(study))
        whole, memory = process(["-m", "sweep", "run", path, "-o", out, *words])
        with storage.reading(out) as result:
            runs, inside = result.attrs["runs"], result.attrs["seconds"]
    cells = {
        "Study": label,
        "Runs": f"{runs:,}",
        "Process, s": brief(whole),
        "ns a run, without imports": brief(1e9 * inside / runs),
        "Peak MB": f"{memory:.0f}",
    }
    return Row("Size of the study", cells)


def runs_and_times(quick: bool) -> Iterator[Row]:
    study = bundled("phillips-sobol")
    run_command("phillips-sobol")
    for samples in (32, 32768) if quick else (32, 1024, 32768, 327_680, 4_194_304):
        yield sized_study("`phillips-sobol`", study | {"samples": samples})
    timed = study | {"times": {"start": 0, "stop": 10, "points": 101}, "outputs": ["H"]}
    for samples in () if quick else (32768, 327_680):
        run_command("phillips-sobol-time", "--samples", 64)
        yield sized_study("H at 101 times", timed | {"samples": samples})


def checkpoint_cost(quick: bool) -> Iterator[Row]:
    """Timed where it is spent, since it is smaller than the noise between two runs."""
    spent, save = [], Checkpoints.save
    Checkpoints.save = lambda self: spent.append(seconds(partial(save, self)))  # type: ignore
    samples = 2**18 if quick else 2**22
    try:
        with tempfile.TemporaryDirectory() as folder:
            study = bundled("phillips-sobol") | {"samples": samples}
            whole = sweep.run(study, out=f"{folder}/r.h5").attrs["seconds"]
    finally:
        Checkpoints.save = save  # type: ignore
    detail = f"{len(spent)} files, {brief(sum(spent))} of {brief(whole)} s"
    yield ratio(
        f"Checkpoints: percent of the time of {34 * samples:,} runs",
        100 * sum(spent) / whole,
        detail,
    )


def states(quick: bool) -> Iterator[Row]:
    for groups in (1, 5) if quick else (1, 5, 25, 50):
        job, count = age_structured(groups), 2**17 // groups
        task = partial(sweep.simulate, job.model, job.sets(count), job.t_end, workers=1)
        steps, took = task().attrs["steps"], np.median(interleaved({"": task}, 3)[""])
        code = (
            "import sweep; from benchmarks.works import age_structured;"
            f"job = age_structured({groups}); sweep.simulate(job.model, job.sets(2**14), job.t_end)"
        )
        cells = {
            "States": str(4 * groups),
            "Runs/s, one core": brief(count / took),
            "ns a step": brief(1e9 * took / steps),
            "Peak MB, 16,384 runs": f"{process(['-c', code])[1]:.0f}",
        }
        yield Row("Size of the model", cells)


def workers(quick: bool) -> Iterator[Row]:
    job = work("phillips")
    task = partial(sweep.simulate, job.model, job.sets(MAIN_RUNS), job.t_end)
    counts = [2**k for k in range(joblib.cpu_count().bit_length())]
    task()
    times = interleaved({str(n): partial(task, workers=n) for n in counts}, 3 if quick else 9)
    for count in counts[1:]:
        detail = f"{brief(MAIN_RUNS / np.median(times[str(count)]))} runs/s at the default rtol"
        gain = times["1"] / times[str(count)]
        yield ratio(f"Phillips: {count} workers, times as fast as one", gain, detail)
