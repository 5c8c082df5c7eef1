"""Which figures a result has."""

import warnings
from collections.abc import Sequence
from weakref import WeakSet

from sweep.drawing.canvas import Figure
from sweep.drawing.fonts import add_fallback_fonts
from sweep.drawing.presentation import Kind
from sweep.drawing.runs import RUN_FIGURES
from sweep.errors import InputError, SweepWarning, suggestion
from sweep.methods import presentation_of
from sweep.results.result import Result

MOST_PANELS = 12

# A report draws several figures of one result, and should ask for a font once.
_lacking_a_font: WeakSet[Result] = WeakSet()


def kinds_of(result: Result) -> dict[str, Kind]:
    """The first is the main figure."""
    kinds = {**presentation_of(result).figures, **RUN_FIGURES}
    return {name: kind for name, kind in kinds.items() if kind.applies(result)}


def draw(result: Result, kind: str | None = None, outputs: Sequence[str] | None = None) -> Figure:
    kinds, labels = kinds_of(result), [str(label) for label in result.labels.get("output", ())]
    if not kinds:
        raise InputError("there is nothing to draw in this. Give a whole result.")
    if kind is not None and kind not in kinds:
        raise InputError(f'kind: this result has no figure "{kind}". {suggestion(kind, kinds)}')
    for label in outputs or ():
        if label not in labels:
            raise InputError(f'outputs: the result has no "{label}". {suggestion(label, labels)}')
    figure = kinds[kind or next(iter(kinds))].draw(
        result, [*map(labels.index, outputs or labels[:MOST_PANELS])]
    )
    if not outputs and len(labels) > MOST_PANELS:
        figure.suptitle(f"The first {MOST_PANELS} of {len(labels)} outputs", fontsize=10)
    if (missing := add_fallback_fonts(figure)) and result not in _lacking_a_font:
        _lacking_a_font.add(result)
        warnings.warn(
            f'No installed font has "{missing[:20]}", so the figure shows boxes there. Install '
            "one that does; for Chinese, Japanese or Korean, Noto Sans CJK (fonts-noto-cjk).",
            SweepWarning,
            stacklevel=3,
        )
    return figure
