"""Rates that jump or bend, at a time or at a level of a state."""

from trials.draft import YEAR, Dice, Draft
from trials.model import NUMBER, PEOPLE, PEOPLE_PER_TIME, TIME


def lockdown(draft: Draft, dice: Dice) -> None:
    draft.moment("start", dice)
    draft.parameter("length", draft.horizon * dice.between(0.02, 0.5), TIME)
    draft.parameter("cut", dice.between(0.05, 0.8), NUMBER)
    text = "where(t < start, 1, where(t < start + length, cut, 1))"
    draft.scale_contact("restriction", text, ("start", "start + length"))


def ramp(draft: Draft, dice: Dice) -> None:
    draft.moment("start", dice)
    draft.parameter("length", draft.horizon * dice.between(0.005, 0.3), TIME)
    draft.parameter("effect", dice.between(0.2, 0.9), NUMBER)
    text = "1 - effect*min(1, max(0, (t - start)/length))"
    draft.scale_contact("control", text, ("start", "start + length"))


def calendar(draft: Draft, dice: Dice) -> None:
    """Weekends in a short run, and summer holidays in a long one."""
    period, opened = (7, 5) if draft.horizon < YEAR else (YEAR, 290)
    draft.parameter("cycle", period, TIME)
    draft.parameter("opened", opened, TIME)
    draft.parameter("closed", dice.between(0.4, 0.9), NUMBER)
    text = "where(mod(t, cycle) < opened, 1, closed)"
    draft.scale_contact("school", text, ("0", "opened"), "cycle")


def trigger(draft: Draft, dice: Dice) -> None:
    # A threshold on I itself would hold I there by switching without end, which has no solution.
    if watched := [name for name in ("C", "D", "R", "H") if name in draft.states]:
        draft.parameter("threshold", draft.population * dice.between(1e-3, 0.1), PEOPLE)
        draft.parameter("response", dice.between(0.2, 0.8), NUMBER)
        draft.scale_contact("alert", f"where({dice.choice(watched)} > threshold, response, 1)")


def capacity(draft: Draft, dice: Dice) -> None:
    rate = draft.recovery_rate * dice.between(0.1, 1)
    draft.parameter("tau", rate)
    draft.parameter("slots", rate * draft.population * dice.between(1e-4, 0.1), PEOPLE_PER_TIME)
    draft.flow("treatment", "I", draft.exit, "min(tau*I, slots)")
