"""Turnover, and the populations beside the hosts and their first infection."""

from trials.draft import YEAR, Dice, Draft
from trials.model import NUMBER, PEOPLE, State


def births_and_deaths(draft: Draft, dice: Dice) -> None:
    lifetime = dice.between(40, 85) if dice.chance(0.75) else dice.between(1, 20)
    draft.parameter("mu", 1 / (lifetime * YEAR))
    draft.flow("birth", None, "S", f"mu*{dice.choice(['N0', draft.total])}")
    for name in draft.hosts:
        draft.flow(f"death_{name}", name, None, f"mu*{name}")


def vectors(draft: Draft, dice: Dice) -> None:
    per_host, mortality = dice.between(0.5, 20), 1 / dice.between(5, 30)
    cycle = dice.between(0.5, 6)  # hosts infected by one host, through vectors
    draft.parameter("M0", per_host * draft.population, PEOPLE)
    draft.parameter("mu_v", mortality)
    draft.parameter("bite", (cycle * draft.recovery_rate * mortality / per_host) ** 0.5)
    draft.state(State("Sv", "M0", "vector"))
    draft.state(State("Iv", group="vector", infected=True))
    draft.flow("emergence", None, "Sv", "mu_v*M0")
    draft.flow("biting", "Sv", "Iv", f"bite*Sv*I/{draft.total}", infects=True)
    for name in ("Sv", "Iv"):
        draft.flow(f"death_{name}", name, None, f"mu_v*{name}")
    draft.extend("force", f"bite*Iv/{draft.total}")


def reservoir(draft: Draft, dice: Dice) -> None:
    shedding, decay = dice.between(0.1, 1e4), dice.between(0.03, 50)
    half = draft.population * shedding / decay * dice.between(0.01, 1)
    cycle = dice.between(0.3, 3)  # hosts infected by one host, through the reservoir
    draft.parameter("xi", shedding)
    draft.parameter("delta", decay)
    draft.parameter("K", half, PEOPLE)
    exposure = cycle * draft.recovery_rate * decay * half / (shedding * draft.population)
    draft.parameter("beta_w", exposure)
    draft.state(State("W", group="environment", infected=True))
    draft.flow("shedding", None, "W", "xi*I")
    draft.flow("decay", "W", None, "delta*W")
    draft.extend("force", "beta_w*W/(K + W)")


def second_strain(draft: Draft, dice: Dice) -> None:
    draft.parameter("beta2", draft.r0 * draft.recovery_rate * dice.between(0.7, 2))
    draft.parameter("gamma2", draft.recovery_rate * dice.between(0.7, 1.4))
    draft.parameter("J0", draft.seed, PEOPLE)
    arrives_later = dice.chance(0.5)
    draft.state(State("J", "0" if arrives_later else "J0", infected=True))
    if arrives_later:
        draft.event("variant", dice, J="J + J0")
    draft.define("force2", f"beta2*J/{draft.total}")
    draft.flow("infection2", "S", "J", "force2*S", infects=True)
    draft.flow("recovery2", "J", draft.exit, "gamma2*J")
    if "R" in draft.states and dice.chance(0.5):
        draft.parameter("escape", dice.between(0.05, 0.6), NUMBER)
        draft.flow("reinfection", "R", "J", "escape*force2*R", infects=True)
