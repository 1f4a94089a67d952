"""The one error that a user's input can cause, and the one that ends a solve as ``failed``."""

from collections.abc import Iterable
from difflib import get_close_matches
from typing import Any, TypeVar

_Value = TypeVar("_Value")


class InputError(ValueError):
    """Bad input. The message names the file, the place and the cause, and is shown as it is."""


class SolverError(Exception):
    """A solver refused its work, or gave an answer that cannot be true."""


def did_you_mean(word: str, choices: Iterable[str]) -> str:
    """The end of a message about an unknown word: the nearest choice, or the first few."""
    known = list(choices)
    by_lower = {choice.lower(): choice for choice in known}
    near = get_close_matches(word.lower(), by_lower, n=1)
    if near:
        return f"did you mean '{by_lower[near[0]]}'?"
    if not known:
        return "there are none to choose from"
    return "choose from " + ", ".join(known[:20]) + (", ..." if len(known) > 20 else "")


def check_type(name: str, value: _Value, kind: Any, what: str) -> _Value:
    """The value, if it is of this kind. `what` says that in a user's words."""
    if not isinstance(value, kind):
        raise InputError(f"{name} must be {what}, not {type(value).__name__}")
    return value
