"""From the sums of a Saltelli design to indices, intervals and warnings."""

from collections.abc import Sequence
from statistics import NormalDist

import numpy as np

from sweep.errors import listing
from sweep.methods.common.diagnosis import is_flat, put_indices, warn_of_flat_outputs
from sweep.methods.sobol.sums import Array, Sums
from sweep.results.result import Result
from sweep.study.factors import DUMMY

_HISTORY = ("S1", "S1_conf", "ST", "ST_conf")
# An index of zero comes out on either side of it, at any number of samples.
_HARMLESS = 0.01
_WIDE = 0.1


class SobolSummary:
    """Keeps the estimates each time that `note` is called; the last are the result."""

    def __init__(self, replicated: bool, dummy: bool, noise: Array | float = 0.0) -> None:
        self.replicated, self.dummy, self.noise = replicated, dummy, noise
        self.history: dict[int, dict[str, Array]] = {}
        self.latest: dict[str, Array] = {}

    def note(self, samples: int, sums: Sums) -> None:
        estimates = sums.estimates()
        mean, variance = estimates["mean"][:, 0], estimates["variance"][:, 0]
        if self.dummy:
            # Jansen's and Saltelli's estimators give an inert factor exactly 0. The noise of
            # an S1 shows in the covariance of A and B (Khorashadi Zadeh et al. 2017).
            unrelated = estimates["unrelated"][None]
            estimates["S1"] = np.concatenate([estimates["S1"], unrelated])
            estimates["ST"] = np.concatenate([estimates["ST"], np.zeros_like(unrelated)])
        flat = is_flat(mean, variance, self.noise)
        self.latest = {"mean": mean, "variance": variance}
        for name in ("S1", "ST", "S2"):
            values = np.where(flat[:, None], np.nan, estimates[name])
            self.latest[name] = values[..., 0]
            self.latest[f"{name}_conf"] = self._half_width(values[..., 1:])
        self.history[samples] = {name: self.latest[name] for name in _HISTORY}

    def _half_width(self, repeats: Array) -> Array:
        # A resample of very few rows can be empty.
        valid = np.isfinite(repeats)
        count = valid.sum(axis=-1)
        with np.errstate(all="ignore"):
            mean = np.sum(repeats, axis=-1, where=valid) / count
            squares = np.sum((repeats - mean[..., None]) ** 2, axis=-1, where=valid)
            deviation = np.where(count > 1, np.sqrt(squares / (count - 1)), np.nan)
            if self.replicated:
                from scipy.special import stdtrit

                return stdtrit(count - 1, 0.975) * deviation / np.sqrt(count)
            return NormalDist().inv_cdf(0.975) * deviation

    @property
    def widest(self) -> float:
        """The largest half-width of S1 and ST, or NaN if no output has any."""
        return float(np.fmax.reduce([self.latest["S1_conf"], self.latest["ST_conf"]], axis=None))

    def write(self, result: Result, names: Sequence[str], sums: Sums, rtol: float = 0.0) -> None:
        latest, labels = self.latest, [*names, *[DUMMY] * self.dummy]
        result.add_axis("factor", labels)
        for name in _HISTORY:
            put_indices(result, name, latest[name])
        if sums.terms.second_order:
            result.add_axis("factor2", labels)
            for name in ("S2", "S2_conf"):
                square = np.full((len(labels), len(labels), len(sums.centre)), np.nan)
                square[sums.terms.first, sums.terms.second] = latest[name]
                put_indices(result, name, square, ("factor", "factor2"))
        result.add_axis("samples", list(self.history))
        for name in _HISTORY:
            stacked = np.array([estimates[name] for estimates in self.history.values()])
            stacked = stacked.reshape(*stacked.shape[:2], result.sizes["output"], -1).swapaxes(1, 2)
            result.put(f"{name}_history", ("samples", "output", "factor", *result.time), stacked)
        put_indices(result, "output_mean", latest["mean"], ())
        put_indices(result, "output_variance", latest["variance"], ())
        warn_of_flat_outputs(result, latest["mean"], latest["variance"], self.noise, rtol)
        self._warn_of_too_few(result, len(names))

    def _warn_of_too_few(self, result: Result, factors: int) -> None:
        first, total, first_conf, total_conf = (
            self.latest[name][:factors] for name in ("S1", "ST", "S1_conf", "ST_conf")
        )
        excess, width = np.fmax(-first, first - total), np.fmax(first_conf, total_conf)
        impossible = (excess > _HARMLESS) | ((excess > 0) & (width.max(axis=0) > _WIDE))
        chosen = impossible.any(axis=0).reshape(result.sizes["output"], -1).any(axis=1)
        if chosen.any() and factors > 1:
            outputs = listing(f'"{label}"' for label in result.labels["output"][chosen])
            result.warn(
                f"An S1 is negative or above its ST for {outputs}, which only sampling error "
                "can cause: more samples are needed."
            )
