"""What is said about a table's columns once it has been read: which were guessed, and which were not read."""

import re

from shopsim.inputs.doubts import quoted
from shopsim.inputs.names import loose
from shopsim.inputs.tables import headings as usual
from shopsim.inputs.tables.cells import as_text, is_amount
from shopsim.inputs.tables.columns import TIMES
from shopsim.inputs.tables.table import Table

_MOST_NAMED = 12


def account_for_columns(table: Table) -> None:
    """A column that seems to hold times of work is an error, and any other that was not read a warning."""
    layout, key, line = table.layout, table.kind, table.header_line
    if guessed := sorted((layout.fields[name], name) for name in layout.guessed if layout.fields[name] in table.used):
        pairs = ", ".join(f'{name} from "{table.headings[index]}"' for index, name in guessed)
        table.warn(line, f"guessed by the headings: {pairs}; confirm that under {key}.columns")
    passed_over = []
    for index in _unread_columns(table):
        heading = table.headings[index]
        if holds_times(table, index):
            cause = f'column "{heading}" seems to hold times, which would be dropped'
            table.report(line, f"{cause}; {_way_to_read(table, heading)}, or list it under {key}.ignore")
        elif not usual.usual_meaning(heading) and (close := table.columns.misspelt(heading, layout)):
            cause = f'column "{heading}" is not known; did you mean "{close}"?'
            table.report(line, f"{cause} Map it under {key}.columns, or list it under {key}.ignore")
        elif hint := _hint(table, heading):
            table.warn(line, f'column "{heading}" is not read; {hint}')
        else:
            passed_over.append(heading or f"number {index + 1}")
    if passed_over:
        advice = f"map them under {key}.columns, or list them under {key}.keep or {key}.ignore"
        table.warn(line, f"columns not read: {quoted(passed_over, _MOST_NAMED)}; {advice}")


def _unread_columns(table: Table) -> list[int]:
    ignored = set(map(loose, table.spec.ignore))
    return [
        index
        for index, heading in enumerate(table.headings)
        if index not in table.used and loose(heading) not in ignored and (heading or table.filled(index))
    ]


def holds_times(table: Table, index: int) -> bool:
    """Only a table that gives times can drop one. In a list of orders, their hours are a figure of the export."""
    heading, layout, cells = table.headings[index], table.layout, table.filled(index)
    is_wide = table.kind == "jobs" and not layout.is_long and (layout.places or "product" not in layout.fields)
    if not (is_wide or layout.is_long) or not all(map(is_amount, cells)):
        return False
    if all(re.fullmatch(r"[0.,:]*", as_text(cell)) for cell in cells):
        return False
    meaning = usual.usual_meaning(heading)
    if meaning and meaning not in (*TIMES, "run"):
        return False
    return usual.names_a_time(heading) or (bool(is_wide) and _may_be_a_place(table, heading))


def _may_be_a_place(table: Table, heading: str) -> bool:
    """Such as G3 beside G1 and G2, a stage that a what-if has removed, or any heading while a stage has no times."""
    equipment, places = table.around.equipment, table.layout.places
    removed = [name for stage, machines in equipment.removed.items() for name in (stage, *machines)]
    stems = {_stem(name) for name in (*equipment.stages, *equipment.stages_of, *removed)}
    if usual.names_a_process(heading) or (_stem(heading) and _stem(heading) in stems):
        return True
    untimed = any(places.keys().isdisjoint((stage, *machines)) for stage, machines in equipment.named.items())
    return untimed and "product" not in table.layout.fields and not usual.names_no_work(heading)


def _stem(name: str) -> str:
    return loose(name).rstrip("0123456789")


def _way_to_read(table: Table, heading: str) -> str:
    if table.layout.is_long:
        return f"map it to setup, time or per_piece under {table.kind}.columns"
    close = table.columns.misspelt(heading, table.layout)
    return (
        f'did you mean "{close}"? Map it under jobs.columns' if close else "add it as a stage or machine, map it to one"
    )


def _hint(table: Table, heading: str) -> str | None:
    """For a usual heading that was not guessed."""
    meaning = usual.usual_meaning(heading)
    if loose(heading) == "family" and not table.around.has_families:
        return "families decide setups and batches, and no stage has either"
    if loose(heading) == "after" and "after" in table.layout.fields:
        return "it would hold the ids of the orders that must be complete first, but names no order of this table"
    if table.kind == "routings":
        return "progress is read from the orders, in a column current_step" if meaning == "progress" else None
    if meaning in table.layout.fields:
        return None
    if meaning == "weight":
        return "to use it, set jobs.most_urgent to lowest or highest"
    if meaning in ("product", "release", "due", "lot", "progress", "current_step", "running_on", "time_left"):
        return f"if it is the {meaning}, say so with jobs.columns: {{{meaning}: {heading}}}"
    return None
