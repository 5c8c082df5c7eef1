"""The highest point of a quantity in a run, and whether its time is well posed."""

from typing import NamedTuple

import numpy as np

from trials.oracle.integration import Run
from trials.oracle.piece import Piece

RIVAL_GAP = 1e-3  # another peak within this share of the height might as well be the highest
PLATEAU_DROP, PLATEAU_REACH = 1e-5, 0.02  # shares of the height, and of the scale of time
MOST_CANDIDATES = 60


class Peak(NamedTuple):
    height: float
    time: float
    time_scale: float
    time_is_well_posed: bool


def find_peaks(run: Run) -> dict[str, Peak]:
    heights = [piece.heights(piece.elapsed, piece.variables) for piece in run.pieces]
    return {
        name: _peak(run, column, [each[:, column] for each in heights])
        for column, name in enumerate(run.system.peaked)
    }


def _peak(run: Run, column: int, heights: list[np.ndarray]) -> Peak:
    candidates = []
    for piece, values in zip(run.pieces, heights, strict=True):
        padded = np.r_[-np.inf, values, -np.inf]
        tops = np.flatnonzero((values > padded[:-2]) & (values >= padded[2:]))
        candidates += [(values[step], piece, step) for step in tops.tolist()]
    candidates.sort(key=lambda candidate: -candidate[0])
    tall = [each for each in candidates[:MOST_CANDIDATES] if each[0] >= 0.9 * candidates[0][0]]
    summits = [_summit(piece, step, column) for _, piece, step in tall]
    height, time = max(summits)
    # A peak at or near the start needs a scale other than its own time.
    scale = max(time, run.end / 100)
    rivalled = any(
        other >= (1 - RIVAL_GAP) * height and abs(when - time) > 1e-4 * scale
        for other, when in summits
    )
    flat = any(
        _height_at(run, nearby, column) >= (1 - PLATEAU_DROP) * height
        for nearby in (time - PLATEAU_REACH * scale, time + PLATEAU_REACH * scale)
        if 0 <= nearby <= run.end
    )
    return Peak(height, time, scale, not (rivalled or flat))


def _summit(piece: Piece, step: int, column: int) -> tuple[float, float]:
    """The height and time of the top between the steps on either side."""
    around = piece.elapsed[max(step - 1, 0) : step + 2]
    grid = np.linspace(around[0], around[-1], 65)
    values = piece.heights(grid.tolist(), list(piece.sample(grid)))[:, column]
    best = int(values.argmax())
    height, elapsed = values[best], grid[best]
    if 0 < best < len(grid) - 1:
        rise, fall = height - values[best - 1], height - values[best + 1]
        shift = (rise - fall) / (rise + fall) / 2  # to the vertex of the parabola
        height, elapsed = height + shift * (rise - fall) / 4, elapsed + shift * (grid[1] - grid[0])
    return height, piece.start + elapsed


def _height_at(run: Run, time: float, column: int) -> float:
    piece = run.piece_at(time)
    elapsed = np.array([time - piece.start])
    return piece.heights(elapsed.tolist(), list(piece.sample(elapsed)))[0, column]
