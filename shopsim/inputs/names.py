"""Comparing names and headings that people have typed."""

import re
import unicodedata
from collections.abc import Callable, Iterable


def loose(name: str) -> str:
    """Without letter case and spacing."""
    return re.sub(r"[\s_\-\u2010-\u2015]+", "", unicodedata.normalize("NFKC", name).casefold())


def caseless(name: str) -> str:
    """Without letter case and spaces. Hyphens stay, as A-11 and A1-1 may well be two products."""
    return "".join(unicodedata.normalize("NFKC", name).casefold().split())


def as_key(name: str) -> str:
    """For matching the rows of two tables. A spreadsheet drops zeros in front from one and not from the other."""
    return caseless(name).lstrip("0") or name[:1]


def unaccented(text: str) -> str:
    """In lower case, with one spelling for Rüstzeit, Ruestzeit and Rustzeit."""
    letters = text.casefold()
    if not letters.isascii():
        letters = "".join(c for c in unicodedata.normalize("NFKD", letters) if not unicodedata.combining(c))
    return re.sub("(?<=[aou])e", "", letters)


def words(text: str) -> list[str]:
    """The unaccented words, numbers and slashes of `SetupMin` or `Rüstzeit (min/Stk.)`."""
    spaced = re.sub(r"(?<=[a-z])(?=[A-Z])", " ", text)
    return re.findall(r"[^\W\d_]+|\d+|/", unaccented(spaced))


class Names:
    """Finds a name whatever its case and spacing, unless that would make two names one."""

    def __init__(self, names: Iterable[str], key: Callable[[str], str] = loose) -> None:
        self.all = dict.fromkeys(names)
        self._key = key
        self._by_key: dict[str, str | None] = {}
        for name in self.all:
            self._by_key[key(name)] = None if key(name) in self._by_key else name

    def find(self, text: str) -> str | None:
        return text if text in self.all else self._by_key.get(self._key(text))


class Spellings:
    """Gives a name the spelling that it first had, so that Gear and GEAR are one product."""

    def __init__(self) -> None:
        self._first: dict[str, str] = {}

    def __call__(self, name: str) -> str:
        return self._first.setdefault(caseless(name), name)
