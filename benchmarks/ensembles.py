"""Ensembles against other integrators, at equal measured error."""

import time
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import cache, partial
from importlib import import_module
from typing import Any

import numpy as np
from scipy.integrate import solve_ivp

import sweep
from benchmarks.peers.translate import Equations
from benchmarks.timing import Row, brief, interleaved, seconds
from benchmarks.works import Array, Sets, work

Run = Callable[[Sets], Array]

_PEERS = {
    "heyoka": "heyoka_batch",
    "diffrax": "diffrax_vmap",
    "Numba loop": "numba_loop",
    "odeint": "scipy_loop",
    "solve_ivp": "scipy_loop",
}
# Errors are the largest over this many runs. Python loops cannot afford as many.
_ERROR_RUNS, _LOOP_ERROR_RUNS = 4096, 128
_PEER_TOLERANCES = 10.0 ** -np.arange(2, 16, 0.5)
_OWN_TOLERANCES = 10.0 ** -np.arange(3, 14.1, 0.125)


@dataclass(frozen=True)
class Contest:
    """`solver` is episweep's, and None is its default."""

    work: str
    peer: str
    error: float = 1e-6
    solver: str | None = None
    workers: int = 1
    times: int = 0
    quick: bool = False


_SMOOTH = ("phillips", "kalula-nonlinear", "seasonal", "100 states")
CONTESTS = [
    *(
        Contest(name, "heyoka", error, quick=name == "phillips" and error in (1e-6, 1e-10))
        for name in _SMOOTH
        for error in (1e-4, 1e-6, 1e-8, 1e-10, 1e-12)
    ),
    Contest("phillips", "heyoka", times=101),
    *(Contest(name, "heyoka", solver="rk45") for name in _SMOOTH),
    Contest("phillips", "diffrax", workers=2),
    Contest("phillips", "Numba loop"),
    Contest("phillips", "odeint", quick=True),
    Contest("phillips", "solve_ivp"),
    Contest("robertson", "odeint"),
    Contest("robertson", "solve_ivp"),
]


def ours(name: str, solver: str | None, tolerance: float, workers: int = 1) -> Run:
    job = _work(name)
    options = {"rtol": tolerance, "atol": tolerance * job.atol_share, "workers": workers}
    return lambda sets: (
        sweep.simulate(
            job.model, sets, job.t_end, times=job.times, solver=solver, **options
        ).Y.values
    )


_work = cache(work)


def _start_of(ladder: Array, limit: float) -> Array:
    """No tolerance a thousand times the limit meets it, and each try can cost a compile."""
    return ladder[ladder <= 1e3 * limit]


@cache
def _reference(name: str) -> Array:
    """Our own tightest solution, of which SciPy confirms a sample."""
    job, sets = _work(name), _work(name).sets(_ERROR_RUNS)
    exact = ours(name, "stiff" if job.stiff else "dop853", 1e-12 if job.stiff else 1e-14)(sets)
    equations = Equations(job)
    for run, constants in enumerate(equations.constants_for(sets).T[:3].tolist()):
        theirs = solve_ivp(
            equations.python_rates(), (0, job.t_end), equations.start, args=(constants,),
            method="LSODA" if job.stiff else "DOP853", rtol=1e-13, atol=1e-18,
        ).y[:, -1]  # fmt: skip
        final = exact[..., -1] if job.times else exact
        assert (abs(theirs - final[run]) < 1e-10 * abs(final).max(axis=0)).all()
    return exact


def error_of(name: str, run: Run, count: int = _ERROR_RUNS) -> float:
    """The largest error, with each state measured against its largest value in the ensemble."""
    exact = _reference(name)
    sizes = abs(exact).max(axis=(0, *range(2, exact.ndim)), keepdims=True)
    found = run(_work(name).sets(count)).reshape(exact[:count].shape)
    return float((abs(found - exact[:count]) / sizes).max())


def _loosest(error: Callable[[float], float], ladder: Array, limit: float) -> tuple[float, float]:
    """The first tolerance that meets the limit, and its error."""
    for tolerance in map(float, _start_of(ladder, limit)):
        if (found := error(tolerance)) <= limit:
            break
    return tolerance, found


def _sized(name: str, run: Run, least: int, duration: float) -> tuple[Callable[[], Any], int]:
    """A task of about `duration` seconds, and its number of runs."""
    count = least
    run(_work(name).sets(least))
    # More than once, since a call's fixed cost makes a few runs look slow.
    for _ in range(3):
        took = seconds(partial(run, _work(name).sets(count)))
        count = least * int(np.clip(count / least * duration / took, 1, 2**20 // least))
    return partial(run, _work(name).sets(count)), count


@cache
def _tuned_peer(name: str, peer: str, limit: float) -> tuple[Run, Any, float, int, float]:
    """The peer at its best: a function, its variant, error, batch of runs and compile time."""
    module, job = import_module(f"benchmarks.peers.{_PEERS[peer]}"), _work(name)
    looped = _PEERS[peer] == "scipy_loop"
    variants, count = ([peer], _LOOP_ERROR_RUNS) if looped else (module.variants(job), _ERROR_RUNS)
    compiling = seconds(
        lambda: module.build(job, 3e-7, variants[0])(job.sets(1 if looped else 512))
    )
    tolerance, error = _loosest(
        lambda tolerance: error_of(name, module.build(job, tolerance, variants[0]), count),
        _PEER_TOLERANCES,
        limit,
    )
    runs = {variant: module.build(job, tolerance, variant) for variant in variants}
    times = interleaved(
        {v: partial(run, job.sets(count)) for v, run in runs.items()}, 7, time.process_time
    )
    best = min(variants, key=lambda variant: times[variant].min())
    return runs[best], best, error, count, compiling


def _contest(contest: Contest, rounds: int) -> Row:
    name = f"{contest.work}, {contest.times} times" if contest.times else contest.work
    cells = {
        "Work": name,
        "Goal": f"{contest.error:.0e}",
        "Solver": contest.solver or "default",
        "Cores": str(contest.workers),
        "Peer": contest.peer,
    }
    try:
        theirs, variant, their_error, count, compiling = _tuned_peer(
            name, contest.peer, contest.error
        )
    except ImportError:
        return Row("Ensembles", cells | {"Times as fast": "skipped: not installed"})
    tolerance, error = _loosest(
        lambda tolerance: error_of(name, ours(name, contest.solver, tolerance), count),
        _OWN_TOLERANCES,
        their_error,
    )
    own, own_runs = _sized(name, ours(name, contest.solver, tolerance, contest.workers), 4096, 0.2)
    peer, peer_runs = _sized(name, theirs, count, 0.2)
    clock = time.process_time if contest.workers == 1 else time.perf_counter
    times = interleaved({"own": own, "peer": peer}, rounds, clock)
    own_rate, peer_rate = own_runs / times["own"], peer_runs / times["peer"]
    cells |= {
        "Peer": contest.peer + (f", batch {variant}" if isinstance(variant, int) else ""),
        "Error, ours and peer's": f"{error:.1e}, {their_error:.1e}",
        "Runs/s, ours": brief(own_rate.max()),
        "Runs/s, peer": brief(peer_rate.max()),
        "Times as fast": brief(own_rate.max() / peer_rate.max()),
        "Median round": brief(np.median(own_rate / peer_rate)),
    }
    data = {
        "rtol": tolerance,
        "rates": own_rate,
        "peer_rates": peer_rate,
        "peer_compile": compiling,
    }
    return Row("Ensembles", cells, data)


def ensembles(quick: bool) -> Iterator[Row]:
    for contest in CONTESTS:
        if contest.quick or not quick:
            yield _contest(contest, 7 if quick else 21)


def work_precision(quick: bool) -> Iterator[Row]:
    """Speed against error, for the plot."""
    for name in ["phillips"] if quick else ["phillips", "kalula-nonlinear", "seasonal"]:
        builders = {f"episweep {s}": partial(ours, name, s) for s in ("auto", "rk45")}
        for peer in ["heyoka"] if quick else ["heyoka", "Numba loop"]:
            try:
                module = import_module(f"benchmarks.peers.{_PEERS[peer]}")
            except ImportError:
                continue
            variant = _tuned_peer(name, peer, 1e-6)[1]
            builders[peer] = partial(
                lambda m, n, v, tol: m.build(_work(n), tol, v), module, name, variant
            )
        runs = {
            (label, tolerance): build(float(tolerance))
            for tolerance in 10.0 ** -np.arange(4, 13, 4 if quick else 2)
            for label, build in builders.items()
        }
        sized = {key: _sized(name, run, _ERROR_RUNS, 0.2) for key, run in runs.items()}
        times = interleaved(
            {key: task for key, (task, _) in sized.items()}, 3 if quick else 9, time.process_time
        )
        for key, run in runs.items():
            rate = sized[key][1] / times[key].min()
            point = {"work": name, "label": key[0], "error": error_of(name, run), "rate": rate}
            yield Row("Work and precision", {}, point)
