"""What each column of an order book means."""

import re
import unicodedata
from collections.abc import Iterable, Mapping
from difflib import get_close_matches
from pathlib import Path
from typing import Any, NamedTuple

from shopsim.domain.errors import InputError, suggest
from shopsim.inputs.scenario.schema import BookSpec
from shopsim.inputs.tables.cells import as_text
from shopsim.inputs.tables.sheets import Row

TERMS = ("product", "release", "due", "weight")
_FIELDS = ("job", *TERMS, "stage", "machine", "time")
_SYNONYMS = {"id": "job", "jobid": "job", "duedate": "due", "releasedate": "release"}
_STEP_HEADING = re.compile(r"(step|(op|oper|operation)\.?(seq|sequence)?|seq|sequence)\.?(no|nr|num|number|#)?\.?")
_STEP = "\nstep"  # its meaning; unlike "step", no stage can have this name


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


class Layout(NamedTuple):
    """Which column holds what, by index."""

    found: dict[str, int]  # by field, stage or machine
    step: int | None  # the column that jobs.columns maps to step
    unknown: list[int]  # the columns that are neither found nor ignored


def is_step_heading(heading: str) -> bool:
    """Whether operation numbers often stand under this heading."""
    return bool(_STEP_HEADING.fullmatch(loose(heading)))


class Columns:
    def __init__(self, path: Path, book: BookSpec, stages: Mapping[str, list[str]]) -> None:
        self._path = path
        self._book = book
        machines = (machine for names in stages.values() for machine in names)
        self._known = Names((*_FIELDS, *stages, *machines))
        self._ignored = set(map(loose, book.ignore))
        self._mapped: dict[str, str] = {}
        for ours, theirs in book.columns.items():
            name = self._known.find(ours) or (_STEP if loose(ours) == "step" else None)
            if name is None:
                raise InputError(f'{path}: jobs.columns names "{ours}"; {suggest(ours, ["step", *self._known.all])}')
            self._mapped[loose(theirs)] = name

    def score(self, cells: list[Any]) -> int:
        """How much a row looks like the header."""
        meanings = {self._meaning(cell) for cell in cells} - {None}
        return len(meanings) if "job" in meanings else 0

    def read(self, header: Row) -> Layout:
        line, cells = header
        place, headings = f"{self._path}:{line}", [as_text(cell) for cell in cells]
        found: dict[str, int] = {}
        unknown, problems = [], []
        has_own_job = any(loose(heading) == "job" for heading in headings)
        for index, heading in enumerate(headings):
            meaning = self._meaning(heading)
            if meaning is None or (meaning == "job" and has_own_job and loose(heading) == "id"):
                unknown += [index] if heading and loose(heading) not in self._ignored else []
            elif meaning in found:
                both = f'"{headings[found[meaning]]}" and "{heading}"'
                problems.append(f"{place}: columns {both} both mean {meaning.strip()}")
            else:
                found[meaning] = index
        for theirs in self._book.columns.values():
            if self._mapped[loose(theirs)] not in found:
                problems.append(f'{place}: has no column "{theirs}"; {suggest(theirs, filter(None, headings))}')
        absent = {loose(name): name for name in self._known.all if name not in found}
        for heading in (headings[index] for index in unknown):
            if "time" in found and is_step_heading(heading):
                continue
            plain = loose(re.sub(r"[(\[].*", "", heading))
            if close := get_close_matches(plain, absent, n=1, cutoff=0.8):
                problems.append(
                    f'{place}: column "{heading}" is not known; did you mean "{absent[close[0]]}"? '
                    "Map it under jobs.columns, or list it under jobs.ignore"
                )
        if problems:
            raise InputError("\n".join(problems))
        step = found.pop(_STEP, None)
        return Layout(found, step, unknown)

    def _meaning(self, cell: Any) -> str | None:
        text = as_text(cell)
        if (key := loose(text)) in self._mapped:
            return self._mapped[key]
        name = self._known.find(text) or _SYNONYMS.get(key)
        return None if key in self._ignored or name in self._mapped.values() else name
