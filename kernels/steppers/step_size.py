"""Step size control. Errors are squared norms, in which 1 is the tolerance."""

from kernels.jit.options import inlined
from kernels.lanes.operations import (
    Lanes,
    from_bits,
    larger,
    smaller,
    to_bits,
    whole,
)
from kernels.steppers.model_calls import Job

LEAST_FACTOR, GREATEST_FACTOR = 0.2, 10.0
# A step below this fraction of t no longer moves the stages apart.
RESOLUTION = 2.0**-50
_ONE_BITS = 0x3FF0000000000000


@inlined
def inverse_root(x: Lanes, exponent: float) -> Lanes:
    """x to the -exponent within 7%, as the bits of a float are nearly its logarithm."""
    # One call to pow() here would take the whole loop off the vector units.
    scale = whole(exponent * 2.0**32) & 0xFFFFFFFF
    return from_bits(_ONE_BITS + (_ONE_BITS >> 32) * scale - (to_bits(abs(x)) >> 32) * scale)


@inlined
def step_factor(job: Job, error: Lanes, growth: Lanes) -> Lanes:
    """How much to change a step that made `error`. NaN and infinity give the least."""
    return smaller(larger(job.safety * inverse_root(error, job.exponent), LEAST_FACTOR), growth)
