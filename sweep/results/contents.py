"""What a result file must hold to be whole."""

import json
from collections.abc import Iterator
from contextlib import contextmanager

from sweep.errors import InputError, listing
from sweep.results.result import Result
from sweep.results.seal import REMEDY

_TEXTS = "method description model_name time_unit study model fingerprint versions cpu created"
_NUMBERS = "seed workers seconds"

# The variables and attributes of files from before each listed its own.
_UNLISTED = {
    "simulate": ("output Y status", "runs"),
    "grid": ("output Y status", "runs"),
    "table": ("output input X Y status", "runs"),
    "sobol": ("output factor S1 S1_conf ST ST_conf output_mean output_variance", "runs samples"),
    "efast": ("output factor S1 S1_conf ST ST_conf", "runs samples"),
    "morris": ("output factor mu mu_star sigma mu_star_conf", "runs samples"),
    "prcc": ("output factor prcc prcc_low prcc_high p_value p_adjusted", "runs samples"),
    "local": ("output factor value elasticity", "runs"),
    "map": ("state R0 regime prevalence growth_rate endemic unstable", "runs unresolved_points"),
    "bifurcation": (
        "threshold fold critical_R0 a b branch branch_value branch_R0 branch_prevalence "
        "branch_stable branch_state",
        "factor direction",
    ),
    "fit": (
        "output factor estimate standard_error identifiable sse fitted observation_time "
        "observed residual",
        "samples baseline",
    ),
}


def contents_of(result: Result) -> str:
    """The attribute `contents`."""
    variables = [*result.labels, *result.dimensions]
    return json.dumps({"variables": variables, "attributes": list(result.attrs)})


def require_whole(result: Result, contents: str | None) -> None:
    if contents is None:
        unlisted = _UNLISTED.get(str(result.attrs.get("method")), ("", ""))
        variables, attributes = unlisted[0].split(), f"{_TEXTS} {_NUMBERS} {unlisted[1]}".split()
    else:
        listed = json.loads(contents)
        variables, attributes = listed["variables"], listed["attributes"]
    for kind, missing in (
        ("variable", [n for n in variables if n not in result and n not in result.labels]),
        ("attribute", [name for name in attributes if name not in result.attrs]),
    ):
        if missing:
            what = f"{kind}{'s' * (len(missing) > 1)} {listing(missing)}"
            raise InputError(f"this result lacks the {what}. {REMEDY}")
    for names, expected in ((_TEXTS, str), (_NUMBERS, int | float)):
        for name in names.split():
            if name in result.attrs and not isinstance(result.attrs[name], expected):
                raise InputError(f"the attribute {name} is of the wrong type. {REMEDY}")
    for name, array in result.arrays.items():
        if array.shape != tuple(result.sizes.get(axis) for axis in result.dimensions[name]):
            raise InputError(f"the variable {name} does not fit its dimensions. {REMEDY}")


@contextmanager
def naming_what_lacks(place: str) -> Iterator[None]:
    """For code that looks things up in a result which a user may have cut down."""
    try:
        yield
    except KeyError as error:
        raise InputError(
            f"{place}: this lacks the variable or attribute {error}. Give a whole result."
        ) from None
