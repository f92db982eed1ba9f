"""The columns of a table that are not read. One that could change the result is a question."""

import re
from collections import Counter
from collections.abc import Iterator, Sequence
from difflib import get_close_matches

from shopsim.inputs.doubts import quoted, some
from shopsim.inputs.names import caseless, loose
from shopsim.inputs.tables import headings
from shopsim.inputs.tables.cells import as_text, is_amount, is_date
from shopsim.inputs.tables.columns import Column
from shopsim.inputs.tables.layout import AMOUNTS, DATES, FIELDS, OF_A_STEP, OF_AN_ORDER, TIMES, fits
from shopsim.inputs.tables.questions import Question, Settings
from shopsim.inputs.tables.states import read_state
from shopsim.inputs.tables.table import Table
from shopsim.inputs.units import TimeUnit, counts_pieces, read_unit, split_heading

IGNORE = "ignore"
LABELS = {
    "job": "the order's id",
    "product": "the product",
    "release": "the earliest start",
    "due": "the due date",
    "quantity": "the quantity that was ordered",
    "done_quantity": "the pieces that are done",
    "open_quantity": "the pieces that are still open",
    "lot": "a size of lots to split the order into",
    "family": "the family, for changeovers and batches",
    "stage": "the work centre",
    "machine": "the machine",
    "step": "the step's number",
    "setup": "a setup time",
    "time": "a time for the whole order",
    "per_piece": "a time per piece",
    "progress": "the state",
    "base_quantity": "the pieces that a time is for",
    "unit": "the unit of each row's time",
    "current_step": "the step that the order has reached",
    "running_on": "the machine that it is running on",
    "time_left": "the time that its current step still needs",
    "name": "the work centre",
    "machines": "the number of machines",
    "after": "the orders that it comes after",
    "hours_per_day": "its working hours, from 06:00 on Monday to Friday",
    "from": "what ran before",
    "to": "what runs next",
}
# "version" stands for any column by which rows are chosen.
_INSTEAD = {"run": ["per_piece", "time"], "duration": ["time", "per_piece"], "priority": ["weight"]}
_INSTEAD |= {"plant": ["version"], "lot_size": ["quantity", IGNORE, "lot"], "lot": [IGNORE, "lot"]}
_FIGURE = re.compile(r"\d[\d.,]*( ?%| \D{1,8})")  # as in 80% and 12 kg
_MOST_VALUES = 8


def ask_about_columns(table: Table) -> None:
    """Raises InputError if a column is missing, or if one that is not read could change the result."""
    doubtful, passed_over = unread_columns(table)
    taken: set[str] = set()
    unknown = []
    for column in doubtful:
        if meanings := [name for name in likely(table, column) if name not in taken]:
            taken.update({meanings[0]} - {IGNORE, "version", "progress"})
            table.pose(about_column(table, column, meanings))
        else:
            unknown.append(column)
    taken |= {"time"} if taken & {*TIMES} else {"product", "stage", "time"} if taken - LABELS.keys() else set()
    if missing := [name for name in table.layout.missing if name not in taken]:
        text = f"Which column holds {some([LABELS[name] if name != 'time' else 'the time' for name in missing])}?"
        answers = {"name it": {"columns": dict.fromkeys(missing, "HEADING")}}
        table.ask("missing", text, [*unknown, *passed_over], answers)
    elif unknown:
        table.pose(about_columns(table, unknown))
    table.check()
    if passed_over:
        advice = f"list them under {table.kind}.keep or {table.kind}.ignore"
        table.warn(None, f"columns not read: {quoted((column.heading for column in passed_over), 12)}; {advice}")


def unread_columns(table: Table) -> tuple[list[Column], list[Column]]:
    """Those that could change the result, and those that only describe their rows. The rest say nothing."""
    settled = {*map(loose, table.spec.keep), *map(loose, table.spec.where)}
    free = [column for column in table.layout.free if loose(column.heading) not in settled]
    unread = [column for column in free if column not in table.layout.units and not _says_nothing(table, column)]
    doubtful = [column for column in unread if _could_matter(table, column)]
    return doubtful, [column for column in unread if column not in doubtful]


def _could_matter(table: Table, column: Column) -> bool:
    meanings, clear = likely(table, column), headings.clear_meaning(column.title)
    if column.heading in table.spec.undecided or "family" in meanings:
        return True
    if headings.is_remark(column.title):
        return column.has(lambda cell: read_state(cell) == "hold")
    chooses = not {"version", "plant", "progress", "weight"}.isdisjoint(headings.likely_meanings(column.title))
    has_figures = column.has(lambda cell: is_amount(cell) or is_date(cell) or _FIGURE.fullmatch(str(cell)))
    has_states = column.has(read_state) or column.has_only(_is_flag)
    is_named = clear in (*meanings, *DATES, *AMOUNTS) or not {"due", "unit", "version"}.isdisjoint(meanings)
    return chooses or has_figures or has_states or is_named


def _is_flag(cell: object) -> bool:
    return bool(re.fullmatch("(?i)x|y|n|j|yes|no|ja|nein|oui|non|si|true|false|wahr|falsch", str(cell)))


def _says_nothing(table: Table, column: Column) -> bool:
    """As zeros do, and a plant or a priority that is the same in every row."""
    if not column.has(lambda cell: as_text(cell).strip("0.,:")) or (not column.title and column.counts_rows):
        return True
    meaning, owner = next(iter(headings.likely_meanings(column.title)), None), table.fields.get(table.owner)
    if meaning == "version" and table.kind == "routings" and owner:
        return column.is_constant_within(owner)
    if (meaning == "line" or loose(column.title) in ("item", "id")) and not table.layout.by_steps and owner:
        return len(owner.filled) == table.size and column.has(is_amount)
    if meaning in ("version", "plant", "priority", "weight") or (meaning, table.kind) == ("progress", "routings"):
        return len(set(column.keys)) == 1
    return column.has_only(lambda cell: counts_pieces(str(cell)))


def likely(table: Table, column: Column) -> list[str]:
    """What a column may be, as far as its cells and the other columns allow; the likeliest first."""
    instead = _instead(table, column)
    names = dict.fromkeys(name for hint in _hints(table, column) for name in instead.get(hint, [hint]))
    meanings = [name for name in names if name == IGNORE or is_possible(table, column, name)]
    if table.kind == "jobs" and column.has(is_amount):  # its heading may be a misspelt stage or machine
        equipment, present = table.around.equipment, table.layout.places.values()
        absent = [name for name in (*equipment.stages, *equipment.stages_of) if name not in present]
        meanings[:0] = get_close_matches(column.title, absent, 1, 0.75)
    return meanings if set(meanings) - {IGNORE} else []


def _hints(table: Table, column: Column) -> Iterator[str]:
    is_wordy, step = not column.has(is_amount), [table.fields.get(name) for name in (table.owner, "step")]
    if is_wordy and column.has(lambda cell: caseless(str(cell)) in table.around.set_up):
        yield "family"
    yield from headings.likely_meanings(column.title)
    if column.has(read_state):
        yield "progress"
    if column.has(lambda cell: len(str(cell)) > 1 and read_unit(str(cell))):
        yield "unit"
    if is_wordy and all(step) and not column.is_constant_within(*filter(None, step)):
        yield "version"  # it tells the rows of one step apart


def _instead(table: Table, column: Column) -> dict[str, list[str]]:
    """What some hints come to in this table."""
    instead = dict(_INSTEAD)
    if table.kind != "jobs":
        instead["progress"] = ["version"]
    if not table.layout.by_steps:
        instead["step"] = ["current_step"]
    if split_heading(column.title).unit == TimeUnit(3600):
        instead["run"] = ["time", "per_piece"]
    if "per_piece" in table.fields:  # a further time may well be their total
        instead["run"] = instead["duration"] = instead["time"] = [IGNORE, "time"]
    if column.has(is_date) and not column.has(lambda cell: "9999" in str(cell)):  # valid from, and not until
        instead["version"] = [IGNORE, "version"]
    if column.has(lambda cell: is_amount(cell) and len(as_text(cell)) < 4) and not headings.names_weeks(column.title):
        instead["due"] = instead["release"] = []
    return instead


def is_possible(table: Table, column: Column, name: str) -> bool:
    layout, owner = table.layout, table.fields.get(table.owner)
    if name == "version":
        return len(set(column.keys)) > 1
    if name == "line":
        return table.kind == "jobs" and owner is not None and fits(name, column) and len(owner.filled) < table.size
    if name not in FIELDS[table.kind] or (name in table.fields and name != "progress") or not fits(name, column):
        return False
    if name == "unit" and (time := table.fields.get("per_piece", table.fields.get("time"))):
        return layout.by_steps and not split_heading(time.title).unit
    if table.kind == "jobs" and name in OF_A_STEP:
        return layout.by_steps
    return name == "due" or name not in (*OF_AN_ORDER, "quantity") or owner is None or column.is_constant_within(owner)


def about_column(table: Table, column: Column, meanings: Sequence[str]) -> Question:
    """With an answer for each of the meanings, in their order, and one that leaves the column unread."""
    answers = dict(pair for name in dict.fromkeys([*meanings, IGNORE]) for pair in _answers(table, column, name))
    return table.question(column.heading, f'What is column "{column.heading}"?{_limits([column])}', [column], answers)


def about_columns(table: Table, columns: list[Column]) -> Question:
    names = [column.heading for column in columns]
    subject = f"Column {quoted(names)} is" if len(names) == 1 else f"Columns {quoted(names)} are"
    text = f"{subject} not read, but could change the result."
    answers = {"leave out": {"ignore": names}, "only show in the outputs": {"keep": names}}
    return table.question(f"others.{names[0]}.{len(names)}", text + _limits(columns), columns, answers)


def _limits(columns: Sequence[Column]) -> str:
    beyond = headings.beyond_the_model_in(column.title for column in columns)
    return f" shopsim cannot yet model {beyond}." if beyond else ""


def _answers(table: Table, column: Column, name: str) -> Iterator[tuple[str, Settings]]:
    heading = column.heading
    if name == IGNORE:
        yield "nothing that the schedule depends on", {"ignore": [heading]}
    elif name == "version":
        for cell, _ in Counter(column.cells).most_common(_MOST_VALUES):
            yield f"read only the rows with {cell or 'nothing'}", {"where": {heading: as_text(cell) or "empty"}}
    elif name == "weight":
        for end in ("highest", "lowest") if loose(column.title) == "weight" else ("lowest", "highest"):
            yield f"a priority, with the {end} number most urgent", {"columns": {name: heading}, "most_urgent": end}
    elif name == "line":
        ids = [part.heading for part in table.layout.sources["job"]]
        yield "a line of the order, and part of its id", {"columns": {"job": [*ids, heading]}}
    elif name == "time" and (setup := table.fields.get("setup")) and "setup" not in table.layout.mapped:
        apart = f"{LABELS[name]}, without its setup", {"columns": {name: heading}}
        together = f"{LABELS[name]}, with its setup", {"columns": {name: heading}, "ignore": [setup.heading]}
        yield from (together, apart) if re.search("(?i)total|gesamt", heading) else (apart, together)
    elif others := [other.heading for other in table.layout.sources.get(name, ())]:
        yield "a further state", {"columns": {name: [heading, *others]}}
    else:
        yield LABELS.get(name, f"the time at {name}"), {"columns": {name: heading}}
