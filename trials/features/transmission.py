"""The forms of the force of infection."""

from trials.draft import YEAR, Dice, Draft
from trials.model import NUMBER, PEOPLE, PEOPLE_PER_TIME, TIME, Dimension


def frequency_dependent(draft: Draft, dice: Dice) -> None:
    draft.parameter("beta", draft.r0 * draft.recovery_rate)
    _spread(draft, f"contact*infectious/{draft.total}")


def mass_action(draft: Draft, dice: Dice) -> None:
    draft.parameter("beta", draft.r0 * draft.recovery_rate / draft.population, Dimension(-1, -1))
    _spread(draft, "contact*infectious")


def saturating(draft: Draft, dice: Dice) -> None:
    draft.parameter("beta", draft.r0 * draft.recovery_rate)
    draft.parameter("half", draft.population * dice.between(1e-3, 0.3), PEOPLE)
    _spread(draft, f"contact*infectious/{draft.total}/(1 + infectious/half)")


def fractional_power(draft: Draft, dice: Dice) -> None:
    draft.parameter("beta", draft.r0 * draft.recovery_rate)
    draft.parameter("power", dice.choice([0.8, 0.9, 0.97, 1.05]), NUMBER)
    _spread(draft, f"contact*(I/{draft.total})**power")


def _spread(draft: Draft, force: str) -> None:
    draft.define("direct", force)
    draft.extend("force", "direct")


def behaviour(draft: Draft, dice: Dice) -> None:
    draft.parameter("alarm", dice.between(3, 1000), NUMBER)
    draft.scale_contact("caution", f"exp(-alarm*I/{draft.total})")


def seasons(draft: Draft, dice: Dice) -> None:
    draft.parameter("amplitude", dice.between(0.03, 0.6), NUMBER)
    draft.parameter("year", YEAR, TIME)
    draft.scale_contact("season", f"1 + amplitude*{dice.choice(['cos', 'sin'])}(2*pi*t/year)")


def importation(draft: Draft, dice: Dice) -> None:
    draft.parameter("imports", dice.between(1e-4, 0.1), PEOPLE_PER_TIME)
    draft.flow("importing", None, draft.entry, "imports")
