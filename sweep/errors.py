"""The errors and warnings that users see."""

import difflib
from collections.abc import Iterable, Iterator
from contextlib import contextmanager


class InputError(ValueError):
    """Bad input. The message says where, what and how to mend it."""


class RunsFailed(RuntimeError):
    """Runs failed in a study whose statistics need all of them."""


class SweepWarning(UserWarning):
    """The result stands, but has a caveat."""


@contextmanager
def located(place: str) -> Iterator[None]:
    """Put `place` in front of any InputError from the block."""
    try:
        yield
    except InputError as error:
        raise InputError(f"{place}: {error}" if place else str(error)) from None


def suggestion(name: str, known: Iterable[str]) -> str:
    """A sentence that offers the nearest of `known`, or else lists them."""
    choices = list(known)
    same_letters = [choice for choice in choices if choice.casefold() == name.casefold()]
    if close := same_letters or difflib.get_close_matches(name[:100], choices, n=1):
        return f'Did you mean "{close[0]}"?'
    return f"Choose from: {listing(choices, 20)}." if choices else "There are none to choose from."


def listing(items: Iterable[object], most: int = 8) -> str:
    words = [str(item) for item in items]
    rest = f" and {len(words) - most:,} more" if len(words) > most else ""
    return ", ".join(words[:most]) + rest
