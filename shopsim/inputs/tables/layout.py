"""Which column holds what: by the scenario's mapping, by our own names, or by a heading with only one meaning."""

import re
from collections import defaultdict
from typing import Literal

from shopsim.domain.errors import InputError, suggest
from shopsim.inputs.names import Names, as_key, loose
from shopsim.inputs.scenario.table_schema import TableSpec
from shopsim.inputs.tables.cells import as_text, is_amount, is_date
from shopsim.inputs.tables.columns import Column, combined, find_column
from shopsim.inputs.tables.headings import clear_meaning, is_second_choice, names_a_unit
from shopsim.inputs.tables.states import read_state
from shopsim.inputs.tables.surroundings import Surroundings
from shopsim.inputs.units import read_unit, split_heading

Kind = Literal["jobs", "routings", "stages", "setups"]
TIMES = ("setup", "time", "per_piece")
QUANTITIES = ("quantity", "done_quantity", "open_quantity")
DATES = ("release", "due")
AMOUNTS = (*TIMES, *QUANTITIES, "time_left", "lot", "base_quantity", "weight", "machines", "hours_per_day")
OF_AN_ORDER = ("job", "product", *DATES, "weight")
OF_A_STEP = ("stage", "machine", "step", *TIMES, "base_quantity", "unit")
_PROGRESS = ("progress", "current_step", "running_on", "time_left")
FIELDS = {  # the first of each says what a row belongs to
    "jobs": (*OF_AN_ORDER, *QUANTITIES, "lot", "after", "family", *OF_A_STEP, *_PROGRESS),
    "routings": ("product", *OF_A_STEP, "family"),
    "stages": ("name", "machines", "machine", "hours_per_day"),
    "setups": ("from", "to", "time", "stage"),
}
_SEVERAL = ("job", "product", "progress")  # may have several columns
_ELSEWHERE = {
    "stages": {"stage": "name", "quantity": "machines"},
    "setups": {"setup": "time", "duration": "time", "machine": "stage"},
}
# In an export, these names of ours are as open as those headings.
_ALSO_THEIRS = {"time": "duration", "weight": "priority", "lot": "lot_size"}
_WEEK = re.compile(r"(?i)(w|we?e?k|woche|sem)\.? ?\d|^\d+[./-]\d")


def fits(name: str, column: Column) -> bool:
    """Whether a column's cells are of the kind that a meaning has."""
    if name in DATES:
        return column.has(is_amount) or column.has(is_date) or column.has(lambda cell: _WEEK.search(str(cell)))
    if name in (*AMOUNTS, "step", "line", *_ALSO_THEIRS.values(), "run") and name not in ("machines", "base_quantity"):
        return column.has(is_amount)
    if name == "unit":
        return not column.has(is_amount) and not column.has(is_date)
    has_years = column.has_only(lambda cell: is_date(cell) and re.search(r"\d{4}", str(cell)))  # 10-01-05 may be a part
    return not has_years and not column.has_only(lambda cell: str(cell).endswith("%"))


class Layout:
    """Raises InputError for a mapping that does not fit the table."""

    def __init__(self, kind: Kind, columns: list[Column], spec: TableSpec, around: Surroundings) -> None:
        self.kind = kind
        self.sources: dict[str, list[Column]] = {}  # by our name
        self.places: dict[Column, str] = {}  # the stage or machine of a wide book's times, or the family of a matrix's
        self.mapped: set[str] = set()
        self.ours: set[str] = set()  # the names that the table itself uses in our sense
        self._spec, self._around = spec, around
        equipment = around.equipment
        self._names = Names(FIELDS[kind])
        self._places = Names((*equipment.stages, *equipment.stages_of) if kind == "jobs" else ())
        ignored = set(map(loose, spec.ignore))
        self._map(columns)
        self._usable = [column for column in columns if loose(column.heading) not in ignored]
        if kind == "setups" and "to" not in self.mapped:
            self._read_as_matrix()
        self._adopt(self._match())
        self.by_steps = kind == "routings" or (kind == "jobs" and self._has_a_row_per_step())
        if kind == "jobs" and not self.by_steps:
            self._read_as_orders()
        self.fields = {name: self._field(name) for name in self.sources}
        self.amounts = [*(self.fields[name] for name in AMOUNTS if name in self.fields), *self.places]
        self.units = [column for column in self.free if names_a_unit(column.title) and column.has(_is_unit)]

    @property
    def free(self) -> list[Column]:
        """Neither read nor ignored."""
        taken = {*self.places, *(column for columns in self.sources.values() for column in columns)}
        return [column for column in self._usable if column not in taken]

    @property
    def missing(self) -> list[str]:
        """What the table cannot be read without."""
        needed = [FIELDS[self.kind][0]]
        if self.by_steps:
            needed += [] if "machine" in self.sources else ["stage"]
            needed += ["time"] if self.sources.keys().isdisjoint(TIMES) else []
        elif not self.places:
            needed += {"jobs": ["product"], "setups": ["to", "time"]}.get(self.kind, [])
        return [name for name in needed if name not in self.sources]

    @property
    def has_quantities(self) -> bool:
        columns = (self.sources[name][0] for name in QUANTITIES if name in self.sources)
        return any(column.has(lambda cell: as_text(cell) != "1") for column in columns)

    def _field(self, name: str) -> Column:
        return self.sources[name][-1] if name == "progress" else combined(self.sources[name])

    def _place(self, text: str) -> str | None:
        """A stage or machine may be called like a name of ours, and is then what most of those mean."""
        name, place = self._names.find(text), self._places.find(text)
        is_reserved = name in OF_AN_ORDER or (name in ("stage", "machine", "time") and text != place)
        return None if is_reserved else place

    def _map(self, columns: list[Column]) -> None:
        for ours, headings in self._spec.columns.items():
            found = [find_column(columns, heading, f"for {ours}") for heading in headings]
            name = self._names.find("time_left" if ours == "left" else ours)
            if not (place := self._place(ours)) and not name:
                hint = suggest(ours, [*self._names.all, *self._places.all])
                raise InputError(f'{columns[0].place}: {self.kind}.columns names "{ours}"; {hint}')
            if len(found) > 1 and not place and name not in _SEVERAL:
                raise InputError(f"{columns[0].place}: {self.kind}.columns has several headings for {ours}; give one")
            if place:
                self.places |= dict.fromkeys(found, place)
            elif name:
                self.sources[name] = found
            self.mapped.add(place or name or "")

    def _match(self) -> dict[str, Column]:
        """Takes the columns whose headings are clear. Returns those that only are in some tables."""
        claims: dict[str, dict[int, list[Column]]] = defaultdict(lambda: defaultdict(list))  # by meaning and rank
        kept = set(map(loose, self._spec.keep))
        for column in self.free:
            title, is_kept = column.title, loose(column.heading) in kept
            cuts = [found.start() for found in re.finditer(r"[\s_(\[]", title)] if split_heading(title).unit else []
            if place := next(filter(None, (self._place(title[:cut]) for cut in (None, *cuts))), None):
                self.places |= {} if place in self.mapped or place in self.places.values() else {column: place}
            elif (name := self._meaning(column)) and (name != "progress" or not is_kept or column.has(read_state)):
                rank = 2 if is_second_choice(title) or title != column.heading else int(not _is_called(column, name))
                ranks = claims[_ELSEWHERE.get(self.kind, {}).get(name, name)]
                ranks[1 if name == "progress" else 3 + len(ranks) if is_kept else rank].append(column)
        best = {name: ranks[min(ranks)] for name, ranks in claims.items() if name not in self.mapped}
        best = {name: columns for name, columns in best.items() if len(columns) == 1 or name == "progress"}
        named = {name for name, columns in best.items() if _is_called(columns[0], name)}
        in_our_words = named.issuperset(best.keys() & {FIELDS[self.kind][0], "stage", "machine"})
        in_our_words = in_our_words and FIELDS[self.kind][0] in named
        self.ours = {name for name in named if in_our_words or best[name][0].title.startswith(name)}
        for name in (named - self.ours) & _ALSO_THEIRS.keys() if self.kind != "setups" else ():
            best.setdefault(_ALSO_THEIRS[name], best.pop(name))
        self.sources |= {name: columns for name, columns in best.items() if name in self._names.all}
        return {name: columns[0] for name, columns in best.items()}

    def _meaning(self, column: Column) -> str | None:
        """By its heading, unless its cells are of another kind. Under one of our names, such cells are mistakes."""
        name = "time" if _is_called(column, "time") else self._names.find(column.title) or clear_meaning(column.title)
        if name is None or not column.filled or name == "unit":
            return None if name == "unit" else name
        if name == "lot" or loose(column.title) in ("released", "promised"):  # a lot's number; a quantity
            return name if column.has_only(is_amount if name == "lot" else is_date) else None
        return name if fits(name, column) or (_is_called(column, name) and name not in ("progress", "step")) else None

    def _adopt(self, found: dict[str, Column]) -> None:
        """Takes the columns whose meaning the rest of the table settles, and gives up those that it rules out."""
        sources, around = self.sources, self._around
        owner = sources.get(FIELDS[self.kind][0], [None])[0]
        by_the_piece = (
            self.has_quantities or around.has_quantities or bool(sources.keys() & {"per_piece", "base_quantity"})
        )
        is_whole = not by_the_piece and not (self.kind == "jobs" and around.has_routings)
        in_routings = self.kind == "routings"  # they know no quantity, so a run time is that of a piece
        has_base = "base_quantity" in sources
        meanings = {
            "run": "per_piece" if in_routings or has_base else "time" if is_whole else None,
            "duration": "time" if is_whole or (in_routings and "per_piece" in sources) else None,
            "priority": "weight" if getattr(self._spec, "most_urgent", None) else None,
            "lot_size": "lot" if self._is_set_by_order(found.get("lot_size")) else None,
            "machine": "name",
        }
        for meaning, name in meanings.items():
            if name and meaning in found and name in self._names.all:
                sources.setdefault(name, [found[meaning]])
        step, after = found.get("step"), found.get("after")
        self._drop(
            step=step and owner and "step" not in self.ours and step.counts_rows and len(owner.filled) > 1,
            after=after and owner and after.filled and _names_none(after, owner),
            family=not around.has_families,
            hours_per_day=True,  # they do not say when
        )
        self._line = found.get("line")

    def _is_set_by_order(self, lot: Column | None) -> bool:
        """An ERP's lot size is a figure of the item. One that only some orders of an item have is meant to split."""
        if lot is None or not {"product", "quantity"} <= self.sources.keys():
            return False
        given = set(zip(self.sources["product"][0].cells, (cell != "" for cell in lot.cells), strict=True))
        return len(given) > len(dict(given))

    def _drop(self, **names: object) -> None:
        for name in (name for name, is_dropped in names.items() if is_dropped and name not in self.mapped):
            self.sources.pop(name, None)

    def _has_a_row_per_step(self) -> bool:
        names = self.sources.keys()
        if not self.mapped.isdisjoint(TIMES) or not (names.isdisjoint(TIMES) or names.isdisjoint(("stage", "machine"))):
            return True
        return not (self.places or self._around.has_routes)

    def _read_as_orders(self) -> None:
        """With a row per order, a step is the one that it has reached, and then a machine the one that it is on."""
        sources = self.sources
        for step in sources.get("step", ()):
            is_reached = sources.keys() & {*_PROGRESS, "machine"} and "seq" not in loose(step.title)
            if is_reached or "step" in self.mapped | self.ours:
                sources.setdefault("current_step", [step])
        if "machine" in sources and "running_on" not in sources and sources.keys() & {"current_step", "time_left"}:
            sources["running_on"] = sources.pop("machine")
        for name in OF_A_STEP:
            sources.pop(name, None)
        self._drop(time_left=sources.keys().isdisjoint(("current_step", "running_on")) and "time_left" not in self.ours)
        if self._line and len(ids := sources.get("job", [])) == 1 and len(ids[0].filled) < len(ids[0].cells):
            ids.append(self._line)

    def _read_as_matrix(self) -> None:
        """If one of its columns and its header name the same families."""
        times = [c for c in self.free if (c.has(is_amount) or not c.filled) and clear_meaning(c.title) != "stage"]
        titles = {as_key(column.title) for column in times} - {""}
        candidates = self.sources.get("from") or self.free
        first = max(candidates, key=lambda column: len(titles.intersection(column.keys)), default=None)
        if first and not titles.isdisjoint(first.keys):
            self.sources["from"], self.places = [first], {c: c.title for c in times if c is not first}


def _is_called(column: Column, name: str) -> bool:
    """But for its case, its spacing and a unit of time."""
    words, _, per_piece, _ = split_heading(column.title)
    return loose(column.title) == loose(name) or (name == "time" and words == [name] and not per_piece)


def _is_unit(cell: object) -> bool:
    return bool(read_unit(as_text(cell)))


def _names_none(parts: Column, orders: Column) -> bool:
    """Whether a column called `after` holds something else than the ids of orders."""
    texts = [as_text(cell) for cell in parts.filled]
    named = {name for text in texts for cut in (r"\s*[,;|\n]\s*", r"[\s,;|]+") for name in (text, *re.split(cut, text))}
    return named.isdisjoint(map(as_text, orders.filled))
