"""The states that a host passes through."""

from dataclasses import replace
from itertools import pairwise

from trials.draft import YEAR, Dice, Draft
from trials.model import NUMBER, PEOPLE, Definition, State


def sis(draft: Draft, dice: Dice) -> None:
    _infection_and_recovery(draft, "S")


def sir(draft: Draft, dice: Dice) -> None:
    _infection_and_recovery(draft, "R")


def sirs(draft: Draft, dice: Dice) -> None:
    _infection_and_recovery(draft, "R")
    draft.parameter("omega", 1 / dice.between(60, 20 * YEAR))
    draft.flow("waning", "R", "S", "omega*R")


def _infection_and_recovery(draft: Draft, recovered: str) -> None:
    draft.exit = recovered
    draft.parameter("N0", draft.population, PEOPLE)
    draft.parameter("I0", draft.seed, PEOPLE)
    draft.parameter("gamma", draft.recovery_rate)
    draft.state(State("S", "N0 - I0"))
    draft.state(State("I", "I0", infected=True))
    if recovered not in draft.states:
        draft.state(State(recovered))
    draft.definitions["contact"] = Definition("contact", ("beta",), "*")
    draft.define("infectious", "I")
    draft.definitions["force"] = Definition("force", ())
    draft.define("incidence", "force*S")
    draft.flow("infection", "S", "I", "incidence", infects=True)
    draft.flow("recovery", "I", recovered, "gamma*I")


def summed_population(draft: Draft, dice: Dice) -> None:
    draft.definitions["N"] = Definition("N", tuple(draft.hosts))
    draft.total = "N"


def latency(draft: Draft, dice: Dice) -> None:
    _latent(draft, ["E"], draft.recovery_rate * dice.between(0.3, 5))


def latent_stages(draft: Draft, dice: Dice) -> None:
    names = [f"E{stage + 1}" for stage in range(dice.randint(2, 5))]
    _latent(draft, names, len(names) * draft.recovery_rate * dice.between(0.5, 3))


def brief_latency(draft: Draft, dice: Dice) -> None:
    """A stage far shorter than the rest, which makes the model stiff."""
    _latent(draft, ["E"], draft.recovery_rate * dice.between(100, 1e4))


def _latent(draft: Draft, names: list[str], rate: float) -> None:
    draft.parameter("sigma", rate)
    for name, following in pairwise([*names, "I"]):
        draft.state(State(name, infected=True))
        draft.flow(f"leaving_{name}", name, following, f"sigma*{name}")
    draft.entry = names[0]
    draft.flows["infection"] = replace(draft.flows["infection"], target=draft.entry)


def hospital(draft: Draft, dice: Dice) -> None:
    draft.parameter("eta", draft.recovery_rate * dice.between(0.005, 0.2))
    draft.parameter("rho", draft.recovery_rate * dice.between(0.3, 2))
    draft.state(State("H", infected=True))
    draft.flow("admission", "I", "H", "eta*I")
    draft.flow("discharge", "H", draft.exit, "rho*H")
    if dice.chance(0.5):
        draft.parameter("ward", dice.between(0.05, 0.5), NUMBER)
        draft.extend("infectious", "ward*H")
    if dice.chance(0.5):
        draft.parameter("alpha", draft.recovery_rate * dice.between(0.01, 0.3))
        draft.state(State("D", group="counter"))
        draft.flow("fatality", "H", "D", "alpha*H")


def vaccination(draft: Draft, dice: Dice) -> None:
    draft.parameter("nu", dice.between(0.1, 3) / draft.horizon)
    draft.state(State("V"))
    draft.flow("vaccinating", "S", "V", "nu*S")
    if dice.chance(0.5):
        draft.parameter("leak", dice.between(0.05, 0.5), NUMBER)
        draft.flow("breakthrough", "V", draft.entry, "leak*force*V", infects=True)
    if dice.chance(0.5):
        draft.parameter("omega_v", 1 / dice.between(100, 10 * YEAR))
        draft.flow("vaccine_waning", "V", "S", "omega_v*V")


def case_counter(draft: Draft, dice: Dice) -> None:
    draft.state(State("C", group="counter"))
    draft.flow("counting", None, "C", "incidence")
