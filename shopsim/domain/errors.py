"""The errors that shopsim raises on purpose."""

from collections.abc import Iterable
from difflib import get_close_matches


class ShopsimError(Exception):
    """Base of every error whose message is meant for the user."""


class InputError(ShopsimError, ValueError):
    """A file or an option is wrong. The message has one line per problem."""


class RunError(ShopsimError, RuntimeError):
    """A run or a solve could not be completed."""


class InputWarning(UserWarning):
    """A file was read, but in a way that its author should know about."""


def suggest(word: str, known: Iterable[str]) -> str:
    """The end of a message about an unknown name: the nearest known one, or the choices."""
    names = list(known)
    by_lower = {name.lower(): name for name in names}
    if close := get_close_matches(word.lower(), by_lower, n=1):
        return f'did you mean "{by_lower[close[0]]}"?'
    if not names:
        return "there are none"
    return "choose from " + ", ".join(names[:12]) + (", ..." if len(names) > 12 else "")
