"""Wording and announcing warnings."""

import warnings
from collections.abc import Iterable, Sequence

from shopsim.domain.errors import InputWarning

_NAMED = 3


def announce(messages: Iterable[str]) -> None:
    """To the terminal, or to whatever handles the caller's warnings."""
    for message in messages:
        warnings.warn(InputWarning(message), stacklevel=3)


def some(items: Sequence[object], most: int = _NAMED) -> str:
    """`A`, `A and B`, or `A, B, C and 7 more`."""
    names = [str(item) for item in items[: most + 1]]
    if len(items) > most + 1:
        names[most] = f"{len(items) - most:,} more"
    return " and ".join(filter(None, [", ".join(names[:-1]), *names[-1:]]))


def quoted(items: Iterable[object], most: int = _NAMED) -> str:
    return some([f'"{item}"' for item in items], most)


def likewise(count: int) -> str:
    """What follows the first of so many findings."""
    return f", and likewise {count - 1:,} more" if count > 1 else ""
