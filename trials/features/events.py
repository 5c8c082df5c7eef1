"""Changes at one instant."""

from trials.draft import Dice, Draft
from trials.model import NUMBER, PEOPLE


def campaign(draft: Draft, dice: Dice) -> None:
    if immune := next((name for name in ("V", "R") if name in draft.states), None):
        draft.parameter("cover", dice.between(0.1, 0.9), NUMBER)
        moved = {"S": "(1 - cover)*S", immune: f"{immune} + cover*S"}
        for number in range(1, dice.randint(1, 3) + 1):
            draft.event(f"round{number}", dice, **moved)


def arrival(draft: Draft, dice: Dice) -> None:
    draft.parameter("visitors", dice.choice([1, 1, 5, 20]), PEOPLE)
    draft.event("visit", dice, I="I + visitors")


def mass_treatment(draft: Draft, dice: Dice) -> None:
    draft.parameter("cured", dice.between(0.5, 0.999), NUMBER)
    draft.event("cure", dice, **{"I": "(1 - cured)*I", draft.exit: f"{draft.exit} + cured*I"})


def parameter_change(draft: Draft, dice: Dice) -> None:
    name = dice.choice(["beta", "gamma"])
    draft.parameter("change", dice.between(0.3, 3), NUMBER)
    draft.event("policy", dice, **{name: f"change*{name}"})
