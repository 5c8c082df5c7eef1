"""What is asked of one model, in one call."""

from dataclasses import dataclass

from trials.model import PEOPLE, Dimension, Model


@dataclass(frozen=True)
class Output:
    """`kind` is "value", "peak", "peak_time", "integral" or "R0", and `of` a name in the model."""

    kind: str
    of: str = ""
    dimension: Dimension = PEOPLE

    @property
    def text(self) -> str:
        return {"value": self.of, "R0": "R0"}.get(self.kind, f"{self.kind}({self.of})")


@dataclass(frozen=True)
class Question:
    """Each run multiplies some parameters by factors, which hold in any units.

    Its answer has the shape (run, output, time). The last of `times` is the end.
    """

    model: Model
    outputs: tuple[Output, ...]
    times: tuple[float, ...]
    runs: tuple[tuple[tuple[str, float], ...], ...] = ((),)

    @property
    def shape(self) -> tuple[int, int, int]:
        return len(self.runs), len(self.outputs), len(self.times)

    @property
    def asks_r0(self) -> bool:
        return self.outputs[0].kind == "R0"

    @property
    def parameter_sets(self) -> list[dict[str, float]]:
        return [
            {name: value * factors.get(name, 1) for name, value in self.model.values.items()}
            for factors in map(dict, self.runs)
        ]
