"""Comparing names and headings that people have typed."""

import re
import unicodedata
from collections.abc import Iterable


def loose(name: str) -> str:
    """Without letter case and spacing."""
    return re.sub(r"[\s_\-\u2010-\u2015]+", "", unicodedata.normalize("NFKC", name).casefold())


def unaccented(text: str) -> str:
    """In lower case, with one spelling for Rüstzeit, Ruestzeit and Rustzeit."""
    letters = "".join(c for c in unicodedata.normalize("NFKD", text.casefold()) if not unicodedata.combining(c))
    return re.sub("(?<=[aou])e", "", letters)


def words(text: str) -> list[str]:
    """The unaccented words, numbers and slashes of `SetupMin` or `Rüstzeit (min/Stk.)`."""
    spaced = re.sub(r"(?<=[a-z])(?=[A-Z])", " ", text)
    return re.findall(r"[^\W\d_]+|\d+|/", unaccented(spaced))


class Names:
    """Finds a name whatever its case and spacing, unless that would make two names one."""

    def __init__(self, names: Iterable[str]) -> None:
        self.all = dict.fromkeys(names)
        self._loose: dict[str, str | None] = {}
        for name in self.all:
            key = loose(name)
            self._loose[key] = None if key in self._loose else name

    def find(self, text: str) -> str | None:
        return text if text in self.all else self._loose.get(loose(text))
