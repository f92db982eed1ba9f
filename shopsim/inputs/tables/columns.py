"""What each column of a table means: by the scenario's mapping, by our own names, or by a usual heading."""

import re
from collections.abc import Collection, Iterator, Sequence
from difflib import get_close_matches
from typing import Any, Literal, NamedTuple

from shopsim.domain.errors import suggest
from shopsim.inputs.equipment import Equipment
from shopsim.inputs.names import Names, loose
from shopsim.inputs.scenario.table_schema import TableSpec
from shopsim.inputs.tables.cells import as_text
from shopsim.inputs.tables.headings import is_plain_step_heading, is_second_choice, usual_meaning
from shopsim.inputs.tables.units import split_heading

Kind = Literal["jobs", "routings"]
TIMES = ("setup", "time", "per_piece")
_OF_AN_ORDER = ("job", "product", "release", "due", "weight")
_OF_A_STEP = ("stage", "machine", "time", "step", "setup", "per_piece", "base_quantity", "family")
_PROGRESS = ("progress", "current_step", "running_on", "time_left")
_FIELDS = {
    "jobs": (*_OF_AN_ORDER, "quantity", "lot", "after", *_OF_A_STEP, *_PROGRESS),
    "routings": ("product", *_OF_A_STEP),
}
# A stage or machine may be called like any other of our names, and then that is what its column means.
_RESERVED = (*_OF_AN_ORDER, "stage", "machine", "time")
_SYNONYMS = {"id": "job", "jobid": "job", "duedate": "due", "releasedate": "release"}
# Without these, times would be dropped. So they are guessed in every table.
_OF_TIMES = ("quantity", "setup", "per_piece", "base_quantity")


class Layout(NamedTuple):
    """Which column holds what, by index."""

    fields: dict[str, int]
    places: dict[str, int]  # the columns of times of a wide book, by stage or machine
    mapped: set[str]  # the fields that the scenario names a column for
    guessed: set[str]  # the fields that only a usual heading points to
    step_candidates: list[int]  # if no column is mapped to step

    @property
    def is_long(self) -> bool:
        """Whether a row is a way to do a step, and not a whole order."""
        return any(name in self.fields for name in TIMES) and ("stage" in self.fields or "machine" in self.fields)


class _Meaning(NamedTuple):
    name: str
    is_place: bool = False  # a stage or machine, and not a field

    def columns_in(self, layout: Layout) -> dict[str, int]:
        return layout.places if self.is_place else layout.fields


class Columns:
    def __init__(self, kind: Kind, spec: TableSpec, equipment: Equipment, has_routings: bool) -> None:
        self._kind = kind
        self._spec = spec
        self._has_routings = has_routings
        self._fields = Names(_FIELDS[kind])
        self._places = Names((*equipment.stages, *equipment.stages_of) if kind == "jobs" else ())
        self._ignored = set(map(loose, spec.ignore))

    def score(self, cells: list[Any]) -> int:
        """How much a row looks like the header. Our own names count for more than usual headings."""
        layout, _ = self.read([as_text(cell) for cell in cells])
        if "job" not in layout.fields and not (self._kind == "routings" and self._is_routing(layout)):
            return 0
        known = len(layout.fields) + len(layout.places)
        certain = "job" not in layout.guessed and not self._has_routings
        return known + 100 * (known - len(layout.guessed)) * certain

    def read(self, headings: Sequence[str]) -> tuple[Layout, list[str]]:
        """The layout, and what is wrong with the headings."""
        layout = Layout({}, {}, set(), set(), [])
        problems = [*self._map(headings, layout), *self._match(headings, layout)]
        self._guess(headings, layout, self._has_routings or not self._is_complete(layout))
        if self._kind == "jobs" and not layout.is_long:
            _read_as_progress(layout)
        return layout, problems

    def misspelt(self, heading: str, layout: Layout) -> str | None:
        """The name of ours, missing from the table, that an unknown heading is close to."""
        names = (*(name for name in _RESERVED if name in self._fields.all), *self._places.all)
        absent = {loose(name): name for name in names if name not in layout.fields and name not in layout.places}
        close = get_close_matches(loose(re.sub(r"[(\[].*", "", heading)), absent, n=1, cutoff=0.8)
        return absent[close[0]] if close else None

    def unknown_names(self) -> Iterator[str]:
        for ours in self._spec.columns:
            if not self._mapped(ours):
                known = [*self._fields.all, *self._places.all]
                yield f'{self._kind}.columns names "{ours}"; {suggest(ours, known)}'

    def _own(self, text: str) -> _Meaning | None:
        """By our own names, and those of the stages and machines."""
        field, place = self._fields.find(text), self._places.find(text)
        if place and (field not in _RESERVED or (text == place and place not in _OF_AN_ORDER)):
            return _Meaning(place, is_place=True)
        field = field or self._fields.find(_SYNONYMS.get(loose(text), ""))
        return _Meaning(field) if field else None

    def _mapped(self, ours: str) -> _Meaning | None:
        """The same for a key of `columns`, which may also be called as under `progress`."""
        return self._own(ours) or (self._own("time_left") if ours == "left" else None)

    def _map(self, headings: Sequence[str], layout: Layout) -> Iterator[str]:
        for ours, theirs in self._spec.columns.items():
            columns = [index for index, heading in enumerate(headings) if loose(heading) == loose(theirs)]
            if not columns:
                yield f'has no column "{theirs}"; {suggest(theirs, filter(None, headings))}'
            elif len(columns) > 1:
                yield f'has {len(columns)} columns "{theirs}"; give the one that means {ours} its own heading'
            if columns and (own := self._mapped(ours)):
                own.columns_in(layout)[own.name] = columns[0]
                layout.mapped.add(own.name)

    def _match(self, headings: Sequence[str], layout: Layout) -> Iterator[str]:
        has_own_job = any(loose(heading) == "job" for heading in headings)
        for index in self._free(headings, layout):
            heading = headings[index]
            own = self._own(heading)
            if not own or own.name in layout.mapped or (has_own_job and loose(heading) == "id"):
                continue
            if own == _Meaning("step"):  # its cells decide that
                continue
            if (first := own.columns_in(layout).setdefault(own.name, index)) != index:
                yield f'columns "{headings[first]}" and "{heading}" both mean {own.name}'
        for index in self._free(headings, layout):
            if (place := self._place_with_unit(headings[index])) and place not in layout.places:
                layout.places[place] = index

    def _place_with_unit(self, heading: str) -> str | None:
        """The stage or machine of `saw (h)` or `Saw min`."""
        if split_heading(heading).unit is None:
            return None
        cuts = (found.start() for found in re.finditer(r"[\s_(\[]", heading))
        return next((name for cut in cuts if (name := self._places.find(heading[:cut]))), None)

    def _is_complete(self, layout: Layout) -> bool:
        """Whether the table can be read without a guess. Its result must then not change with our list of headings."""
        fields = layout.fields
        if "time" in fields or "stage" in fields or "machine" in fields:
            return "job" in fields and "time" in fields and layout.is_long
        return "job" in fields and bool(layout.places or "product" in fields)

    def _guess(self, headings: Sequence[str], layout: Layout, freely: bool) -> None:
        for index in sorted(self._free(headings, layout), key=lambda index: is_second_choice(headings[index])):
            meaning = usual_meaning(headings[index])
            if meaning == "run":  # a routing knows no quantity, so its run time can only be that of a piece
                meaning = "per_piece" if self._kind == "routings" else "time"
            if meaning == "step":
                if "step" not in layout.fields and (freely or is_plain_step_heading(headings[index])):
                    layout.step_candidates.append(index)
            elif meaning in self._fields.all and meaning not in layout.fields and self._may_guess(meaning, freely):
                layout.fields[meaning] = index
                layout.guessed.add(meaning)
        if not layout.is_long:
            _forget(layout, {*TIMES, "base_quantity"} - layout.mapped)
            if not freely:
                layout.step_candidates.clear()

    def _may_guess(self, meaning: str, freely: bool) -> bool:
        if meaning == "weight":  # only the user knows which end of a priority is urgent
            return bool(getattr(self._spec, "most_urgent", None))
        return freely or meaning in _OF_TIMES

    def _free(self, headings: Sequence[str], layout: Layout) -> list[int]:
        taken = {*layout.fields.values(), *layout.places.values()}
        return [i for i, own in enumerate(headings) if own and i not in taken and loose(own) not in self._ignored]

    @staticmethod
    def _is_routing(layout: Layout) -> bool:
        return "product" in layout.fields and ("stage" in layout.fields or "machine" in layout.fields)


def _forget(layout: Layout, names: Collection[str]) -> None:
    for name in names:
        layout.fields.pop(name, None)
        layout.guessed.discard(name)


def _read_as_progress(layout: Layout) -> None:
    """With a row per order, a step is the one that it has reached, and then a machine the one that it is on."""
    fields = layout.fields
    if "step" not in fields and len(layout.step_candidates) == 1:
        fields["step"] = layout.step_candidates[0]
        layout.guessed.add("step")
    layout.step_candidates.clear()
    for name, meaning in (("step", "current_step"), ("machine", "running_on")):
        shows_progress = name == "step" or "current_step" in fields or "time_left" in fields
        if name in fields and meaning not in fields and shows_progress:
            fields[meaning] = fields[name]
            if name in layout.guessed:
                layout.guessed.add(meaning)
    _forget(layout, ("step", "stage", "machine"))
    if "time_left" in layout.guessed and "current_step" not in fields and "running_on" not in fields:
        _forget(layout, ["time_left"])  # it is likely that of the whole order
