"""Source for one step of an explicit Runge-Kutta method, given its tableau.

The step is compiled together with the model's `rhs`, with every offset and coefficient
a constant, so that a small model's stages stay in registers.
"""

from collections.abc import Iterable, Iterator

from kernels.steppers.layout import ATOL, CONSTANTS, ERROR, RTOL, STEP, TIME, UNTIL, Layout
from kernels.steppers.tableaus import Tableau


def step_source(tableau: Tableau, layout: Layout, nonnegative: int) -> str:
    """`attempt(work)` and `march(work)`. The first `nonnegative` states are clipped at 0."""
    at, n = layout.offsets, layout.states
    last = tableau.last_stage
    places = {"y": at["y"], "y_new": at["y_new"]}
    places |= {f"k{j}": at["k"] + j * layout.stride for j in range(last + 1)}
    common = [
        f"c = work + {CONSTANTS}",
        f"t = work[{TIME}]",
        f"h = work[{at['step'] + STEP}]",
        f"rtol, atol = work[{at['step'] + RTOL}], work[{at['step'] + ATOL}]",
        f"y_stage = local_rows({n}, work)",
    ]
    stages = list(_stages(tableau, n, nonnegative))
    attempt = [
        *common,
        *(f"{name} = work + {offset}" for name, offset in places.items()),
        *stages,
        *_error(tableau, layout, nonnegative),
    ]
    march = [
        *common,
        *(f"{name} = local_rows({layout.stride}, work)" for name in places),
        f"for i in range({n}):",
        f"    y[i], k0[i] = work[{at['y']} + i], work[{at['k']} + i]",
        f"for taken in range(int(work[{at['step'] + UNTIL}, 0])):",
        *(f"    {line}" for line in stages),
        f"    for i in range({n}):",
        f"        y[i], k0[i] = y_new[i], k{last}[i]",
        f"    t = work[{TIME}] + (taken + 1) * h",
        f"for i in range({n}):",
        f"    work[{at['y']} + i], work[{at['k']} + i] = y[i], k0[i]",
    ]
    return _function("attempt", attempt) + _function("march", ["pass"] if tableau.errors else march)


def _function(name: str, lines: Iterable[str]) -> str:
    return f"\n\n@kernel\ndef {name}(work):\n" + "".join(f"    {line}\n" for line in lines)


def _combination(weights: Iterable[float]) -> str:
    return " + ".join(f"{float(w)!r} * k{j}[i]" for j, w in enumerate(weights) if w)


def _stages(tableau: Tableau, n: int, nonnegative: int) -> Iterator[str]:
    for stage in range(1, tableau.last_stage + 1):
        point = "y_new" if stage == tableau.last_stage else "y_stage"
        weights = {j: float(a) for j, a in enumerate(tableau.a[stage]) if a}
        yield from (f"a{j} = {a!r} * h" for j, a in weights.items())
        yield f"for i in range({n}):"
        yield f"    {point}[i] = y[i] + {' + '.join(f'a{j} * k{j}[i]' for j in weights)}"
        if point == "y_new" and nonnegative:
            yield from _clipping(nonnegative)
        yield "forget_loads()"
        yield f"rhs(t + {float(tableau.c[stage])!r} * h, {point}, c, k{stage})"


def _clipping(count: int) -> Iterator[str]:
    yield "least = clips = spread(0.0, work)"
    yield f"for i in range({count}):"
    yield "    least = smaller(y_new[i], least)"
    yield "if rarely(least < 0.0):"
    yield f"    for i in range({count}):"
    yield "        clipped = smaller(0.0, y_new[i])"
    yield "        y_new[i] -= clipped"
    yield "        clips = smaller(clipped / (atol + rtol * y[i]), clips)"


def _error(tableau: Tableau, layout: Layout, nonnegative: int) -> Iterator[str]:
    step, n = layout.offsets["step"], layout.states
    yield "high = low = spread(0.0, work)"
    yield f"for i in range({n}):"
    if not tableau.errors:
        yield "    high += 0.0 * y_new[i]"
        yield f"work[{step + ERROR}] = high"
        return
    size = "larger(y[i], y_new[i])" if nonnegative == n else "larger(abs(y[i]), abs(y_new[i]))"
    yield f"    weight = 1.0 / (atol + rtol * {size})"
    for name, weights in zip(("high", "low"), tableau.errors, strict=False):
        yield f"    error = ({_combination(weights)}) * weight"
        yield f"    {name} += error * error"
    if len(tableau.errors) == 2:
        # DOP853 stretches its fifth-order estimate by a third-order one.
        yield f"for i in range({n}):"
        yield f"    high += 0.0 * k{tableau.last_stage}[i]"
        yield "high *= high / (high + 0.01 * low + 1e-300)"
    yield (
        f"work[{step + ERROR}] = high * (h * h * {1 / n!r}) "
        f"{' + clips * clips' * bool(nonnegative)}"
    )
