"""What the units of an integration agree on: rows, operations and the job record."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

# The first rows of a work block. RUN is -1 in an idle lane.
TIME, PROPOSED, STOP, GROWTH, STEPS, REVIEW_AT, STIFF_SIGNS, RUN, STATUS, SAMPLE = range(10)
CONSTANTS = 10
# The first constant is a time inside the current stretch between switches. The best value
# and its time follow for each peak, and then the model's own constants.
STRETCH, PEAKS = 0, 1

# A model's unit is called as entry(operation, t, y, constants, out).
PREPARE, RHS, OBSERVE, WATCH, EVENTS, NEXT_STOP, CLEAR, JACOBIAN, ATTEMPT, MARCH = range(10)

# Offsets from `Layout.step` of the rows that live for one step only. SELECTED is 1 in the
# lanes that a hook is to work on.
STEP, ERROR, NEW_TIME, SELECTED, RTOL, ATOL, WHEN, UNTIL = range(8)

# A kink counts this much in the signature of the state switches, and a jump about 1.
KINK_WEIGHT = 2.0**-30


@dataclass(frozen=True)
class Layout:
    """Offsets in a work block. A run carries the rows up to the end of its first stage."""

    states: int
    constants: int
    inputs: int
    outputs: int
    peaks: int
    stages: int
    dense_terms: int
    implicit: bool

    @property
    def stride(self) -> int:
        """Rows in a stage: the derivatives, then the signature of the state switches."""
        return self.states + 1

    @cached_property
    def offsets(self) -> dict[str, int]:
        n = self.states
        sizes = {
            "y": n,
            "k": self.stages * self.stride,
            "step": UNTIL + 1,
            "y_new": n,
            "y_stage": 2 * n + 1,
            "spare": max(self.inputs, self.outputs, 2 * self.peaks, 1),
            "dense": self.dense_terms * n,
            "peak_search": 4 * self.peaks,
            "jacobian": n * n + n if self.implicit else 0,
            "pivots": n if self.implicit else 0,
            "rows": 0,
        }
        starts = np.cumsum([CONSTANTS + self.constants, *sizes.values()])
        return dict(zip(sizes, map(int, starts), strict=False))


_OFFSETS = "y k step y_new y_stage spare dense peak_search jacobian pivots rows"
_SIZES = "states stride nonnegative inputs outputs peaks runs samples run_stride output_stride"
_METHOD = "last_stage stages dense_terms fixed marched state_switches curved_switches"
_ADDRESSES = (
    "model attempt charge record cross columns results statuses times cancel a c dense_weights"
)
_FLOATS = "t_end rtol atol dt max_dt max_steps stiff_from exponent safety"


JOB = np.dtype(
    [(name, np.int64) for name in f"{_OFFSETS} {_SIZES} {_METHOD} {_ADDRESSES} steps".split()]
    + [(name, np.float64) for name in _FLOATS.split()]
)
