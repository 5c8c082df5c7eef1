"""Ending a Taylor step just past the first switch on a state.

A series knows only the branches that hold at its start. For each switch the model gives a
guard: a polynomial that is positive for as long as that branch holds.
"""

from kernels.jit.options import inlined, kernel
from kernels.lanes.operations import Lanes, Mask, Rows, lane_set, larger, smaller, spread, where
from kernels.steppers.layout import SLIVERS, TIME
from kernels.steppers.model_calls import Shape
from kernels.steppers.polynomial import value_and_slope
from kernels.steppers.step_size import RESOLUTION

_PIECES = 6
_ROOT_HALVINGS, _DIP_HALVINGS = 50, 24
# A state that slides along its threshold crosses it in every step, at once.
_SLIVER, _MOST_SLIVERS = 1e-7, 16


@kernel
def _halve(shape: Shape, guard: Rows, low: Lanes, high: Lanes, to_dip: bool) -> Lanes:
    """Close in from above on where the guard turns negative, or on its lowest point."""
    for _ in range(_DIP_HALVINGS if to_dip else _ROOT_HALVINGS):
        middle = 0.5 * (low + high)
        value, slope = value_and_slope(guard, shape.degree, shape.slots, middle)
        past = slope > 0.0 if to_dip else value < 0.0
        low, high = where(past, low, middle), where(past, middle, high)
    return high


@kernel
def _first_root(shape: Shape, guard: Rows, step: Lanes, lanes: Mask) -> Lanes:
    low, high, searching = spread(0.0, step), step, lanes
    width, old_value, old_slope = step * (1.0 / _PIECES), guard[0], guard[shape.slots]
    for piece in range(1, _PIECES + 1):
        end = step if piece == _PIECES else piece * width
        value, slope = value_and_slope(guard, shape.degree, shape.slots, end)
        steep = smaller(old_value + old_slope * width, value - slope * width) < 0.0
        dips = searching & (old_slope < 0.0) & (slope > 0.0) & steep & (value >= 0.0)
        crosses = searching & (value < 0.0)
        high = where(crosses, end, high)
        if lane_set(dips):
            bottom = _halve(shape, guard, low, end, True)
            dips &= value_and_slope(guard, shape.degree, shape.slots, bottom)[0] < 0.0
            high, crosses = where(dips, bottom, high), crosses | dips
        searching &= ~crosses
        low, old_value, old_slope = where(searching, end, low), value, slope
    found = lanes & ~searching
    return where(found, _halve(shape, guard, low, high, False), step) if lane_set(found) else step


@inlined
def until_a_switch(shape: Shape, work: Rows, longest: Lanes) -> tuple[Lanes, Mask]:
    """The step, and the lanes in which switches come too fast to follow."""
    step = longest
    for slot in range(shape.states, shape.states + shape.guards):
        guard, fall = work + shape.dense + slot, spread(0.0, work)
        for power in range(shape.degree, 0, -1):
            fall = (fall + smaller(guard[power * shape.slots], 0.0)) * step
        may_cross = guard[0] + fall < 0.0
        if lane_set(may_cross):
            step = _first_root(shape, guard, step, may_cross)
    slivers = larger(work[SLIVERS] + where(step < _SLIVER * longest, 1.0, -1.0), 0.0)
    work[SLIVERS] = slivers
    # Rounding the time must not bring it back before the switch.
    return step + RESOLUTION * work[TIME], slivers > _MOST_SLIVERS
