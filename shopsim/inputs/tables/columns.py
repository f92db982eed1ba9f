"""What each column of an order book means."""

import re
import unicodedata
import warnings
from collections.abc import Iterable, Mapping
from difflib import get_close_matches
from pathlib import Path
from typing import Any

from shopsim.domain.errors import InputError, InputWarning, suggest
from shopsim.inputs.scenario.schema import BookSpec
from shopsim.inputs.tables.cells import as_text
from shopsim.inputs.tables.sheets import Row

TERMS = ("product", "release", "due", "weight")
_FIELDS = ("job", *TERMS, "stage", "machine", "time")
_SYNONYMS = {"id": "job", "jobid": "job", "duedate": "due", "releasedate": "release"}


def loose(name: str) -> str:
    return re.sub(r"[\s_\-\u2010-\u2015]+", "", unicodedata.normalize("NFKC", name).casefold())


class Names:
    """Finds a name whatever its case and spacing, unless that would make two names one."""

    def __init__(self, names: Iterable[str]) -> None:
        self.all = dict.fromkeys(names)
        self._loose: dict[str, str | None] = {}
        for name in self.all:
            self._loose[loose(name)] = None if loose(name) in self._loose else name

    def find(self, text: str) -> str | None:
        return text if text in self.all else self._loose.get(loose(text))


class Columns:
    def __init__(self, path: Path, book: BookSpec, stages: Mapping[str, list[str]]) -> None:
        self._path = path
        self._book = book
        machines = (machine for names in stages.values() for machine in names)
        self._known = Names((*_FIELDS, *stages, *machines))
        self._ignored = set(map(loose, book.ignore))
        self._mapped: dict[str, str] = {}
        for ours, theirs in book.columns.items():
            if (name := self._known.find(ours)) is None:
                raise InputError(f'{path}: jobs.columns names "{ours}"; {suggest(ours, self._known.all)}')
            self._mapped[loose(theirs)] = name

    def score(self, cells: list[Any]) -> int:
        """How much a row looks like the header."""
        meanings = {self._meaning(cell) for cell in cells} - {None}
        return len(meanings) if "job" in meanings else 0

    def read(self, header: Row) -> dict[str, int]:
        """The index of each field, stage and machine that has a column."""
        line, cells = header
        place, headings = f"{self._path}:{line}", [as_text(cell) for cell in cells]
        found: dict[str, int] = {}
        unknown, problems = [], []
        has_own_job = any(loose(heading) == "job" for heading in headings)
        for index, heading in enumerate(headings):
            meaning = self._meaning(heading)
            if meaning is None or (meaning == "job" and has_own_job and loose(heading) == "id"):
                unknown += [heading] if heading and loose(heading) not in self._ignored else []
            elif meaning in found:
                problems.append(f'{place}: columns "{headings[found[meaning]]}" and "{heading}" both mean {meaning}')
            else:
                found[meaning] = index
        for theirs in self._book.columns.values():
            if self._mapped[loose(theirs)] not in found:
                problems.append(f'{place}: has no column "{theirs}"; {suggest(theirs, filter(None, headings))}')
        absent = {loose(name): name for name in self._known.all if name not in found}
        for heading in unknown:
            plain = loose(re.sub(r"[(\[].*", "", heading))
            if close := get_close_matches(plain, absent, n=1, cutoff=0.8):
                problems.append(
                    f'{place}: column "{heading}" is not known; did you mean "{absent[close[0]]}"? '
                    "Map it under jobs.columns, or list it under jobs.ignore"
                )
        if problems:
            raise InputError("\n".join(problems))
        if unknown:
            listed = ", ".join(f'"{heading}"' for heading in unknown)
            advice = "map them under jobs.columns, or list them under jobs.ignore"
            warnings.warn(InputWarning(f"{place}: columns not read: {listed}; {advice}"), stacklevel=2)
        return found

    def _meaning(self, cell: Any) -> str | None:
        text = as_text(cell)
        if (key := loose(text)) in self._mapped:
            return self._mapped[key]
        name = self._known.find(text) or _SYNONYMS.get(key)
        return None if key in self._ignored or name in self._mapped.values() else name
