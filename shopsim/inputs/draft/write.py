"""The text of a first scenario, with a comment on every guess."""

import json
import os
import re
from collections.abc import Iterable, Iterator, Sequence
from datetime import date
from pathlib import Path

from shopsim.domain.errors import InputError
from shopsim.domain.garbage import rare_collections
from shopsim.inputs.draft.dates import GuessedDates, guess_dates
from shopsim.inputs.draft.stages import GuessedStage, LongTable, stages_of_wide, time_columns
from shopsim.inputs.draft.survey import Found, Survey, survey
from shopsim.inputs.names import loose
from shopsim.inputs.scenario.schema import FORMAT
from shopsim.inputs.tables.cells import as_text, evident_decimal, is_amount, is_either_way
from shopsim.inputs.tables.columns import TIMES
from shopsim.inputs.tables.headings import usual_meaning
from shopsim.inputs.tables.progress import is_state
from shopsim.inputs.tables.table import Table
from shopsim.inputs.tables.times import TimeColumns
from shopsim.inputs.tables.units import split_heading
from shopsim.inputs.tables.unread import holds_times

GUESS = "# guess:"
_COMMENT_COLUMN = 44
_SAMPLE_ORDERS = 5
_MEANINGS = {
    "setup": "a time for the whole lot",
    "time": "a time for the whole lot",
    "per_piece": "a time that is multiplied by the quantity",
    "base_quantity": "the pieces that the time per piece is for",
    "current_step": "the step that the order has reached; those before it are done",
    "running_on": "the machine that it is on at the start",
    "time_left": "what that step still needs",
    "progress": "open, running or done",
    "lot": "orders are split into lots of this size",
}
_CALENDAR = """\
# guess: the shop works day and night. For shifts, fill in these lines:
# calendar:
#   shifts: [{days: mon-fri, from: 06:00, to: 22:00}]
"""


@rare_collections()
def draft_scenario(paths: Sequence[Path], target: Path, today: date) -> str:
    """For a file at `target`. Raises InputError if the tables are not understood."""
    return "".join(f"{line}\n" for line in _Draft(survey(paths), target, today).lines())


class _Draft:
    def __init__(self, found: Survey, target: Path, today: date) -> None:
        self._found = found
        self._target = target
        orders = found.orders[1] if found.orders else None
        self._dates = guess_dates(orders, today) if orders else GuessedDates()
        self._wide: dict[str, int] = {}
        self._long: LongTable | None = None
        if found.routings:
            self._long = LongTable(found.routings[1])
            self._add_running_machines(self._long)
        elif orders and orders.layout.is_long:
            self._long = LongTable(orders)
        elif orders and not (wide := time_columns(orders)):
            raise InputError(f"{orders.origin.place}: has no times; give the file with the routings as well")
        else:
            self._wide = wide
        self._stages = self._long.stages() if self._long else stages_of_wide(list(self._wide))

    def lines(self) -> Iterator[str]:
        found = self._found
        yield f'# Written by shopsim init. Look at each line that says "{GUESS[2:-1]}", and then run shopsim check.'
        yield f"format: {FORMAT}"
        yield "time_unit: minute"
        yield from self._date_lines()
        yield from ("", *_CALENDAR.splitlines(), "", "stages:")
        yield from (_stage_line(name, stage) for name, stage in self._stages.items())
        if found.routings:
            yield from ("", "routings:", *self._table_lines(*found.routings))
        if found.orders:
            yield from ("", "jobs:", *self._table_lines(*found.orders))
        elif found.routings:
            table = found.routings[1]
            products = list(dict.fromkeys(filter(None, table.field("product", as_text, is_name=True))))
            yield from ("", _line("jobs:", "there is no table of orders, so here are some"))
            for number, product in enumerate(products[:_SAMPLE_ORDERS], 1):
                yield f"  - {{id: order-{number}, product: {_yaml(product)}, quantity: 1}}"

    def _add_running_machines(self, long: LongTable) -> None:
        if self._found.orders and "running_on" in (table := self._found.orders[1]).layout.fields:
            owners = table.field("job" if self._found.by_order else "product", as_text, is_name=True)
            steps, machines = (table.field(name, as_text) for name in ("current_step", "running_on"))
            for owner, step, machine in dict.fromkeys(zip(owners, steps, machines, strict=True)):
                if owner and machine:
                    long.add_running(owner, step or "", machine)

    def _date_lines(self) -> Iterator[str]:
        start, why, order, _ = self._dates
        if start:
            yield _line(f"start: {start:%Y-%m-%d %H:%M}", f"{why}; put here when the export was made")
        if order:
            yield _line(f"date_order: {order}", "dmy has the day first, and mdy the month")

    def _table_lines(self, found: Found, table: Table) -> Iterator[str]:
        yield f"  file: {_yaml(_relative(found.path, self._target.parent))}"
        if found.other_sheets:
            yield _line(f"  sheet: {_yaml(table.origin.sheet or '')}", f"this one has the {table.kind}")
        if found.encoding:
            yield _line(f"  encoding: {found.encoding}", "it is not Unicode; are the names right?")
        columns = self._columns(table)
        if decimal := self._decimal(table, columns):
            yield _line(f"  decimal: {decimal}", "1.500 and 1,500 could be read either way")
        if table.kind == "jobs" and self._dates.serial:
            yield _line("  serial_dates: true", "its dates are a spreadsheet's day numbers")
        if "weight" in columns and loose(table.headings[columns["weight"]]) != "weight":
            yield _line("  most_urgent: lowest", "priority 1 goes first; else write highest")
        yield "  columns:"
        for name, index in columns.items():
            text, certain = (
                f"    {_yaml(name)}: {_yaml(table.headings[index])}",
                loose(name) == loose(table.headings[index]),
            )
            yield text if certain else _line(text, _MEANINGS.get(name, "by its heading"))
        times = TimeColumns(table)
        yield from self._unit_lines(table, columns, times)
        yield from self._other_columns(table, columns, times)

    def _columns(self, table: Table) -> dict[str, int]:
        """Those that are sure to be read without an error, and to have an effect."""
        columns = dict(table.layout.fields)
        if table.layout.is_long and self._long and self._long.step_column is not None:
            columns["step"] = self._long.step_column
        if table.kind == "jobs":
            columns |= self._wide
            if self._found.by_order:
                columns["product"] = columns["job"]
            fits = {"progress": is_state, "weight": is_amount, "lot": is_amount}
            unfit = [name for name in fits if name in columns and not all(map(fits[name], table.filled(columns[name])))]
            for name in (*unfit, *(() if self._goes_by_the_piece() else ("quantity", "lot"))):
                columns.pop(name, None)
        return dict(sorted(columns.items(), key=lambda item: item[1]))

    def _goes_by_the_piece(self) -> bool:
        _, table = self._found.routings or self._found.orders or (None, None)
        assert table
        headings = [table.headings[index] for index in self._wide.values()]
        return "per_piece" in table.layout.fields or any(split_heading(own).per_piece for own in headings)

    def _decimal(self, table: Table, columns: dict[str, int]) -> str | None:
        """Only if its own numbers leave it open. Then the other table's may tell, or else its separator."""
        amounts = [index for name, index in columns.items() if name not in ("job", "product", "stage", "machine")]
        cells = {cell for index in amounts for cell in table.filled(index)}
        if evident_decimal(cells) or not any(map(is_either_way, cells)):
            return None
        others = [pair[1] for pair in (self._found.orders, self._found.routings) if pair and pair[1] is not table]
        return next((own.numbers.decimal for own in others), None) or (
            "comma" if table.origin.separator == ";" else "point"
        )

    def _unit_lines(self, table: Table, columns: dict[str, int], times: TimeColumns) -> Iterator[str]:
        timed = {name: i for name, i in columns.items() if name in (*TIMES, "time_left", *self._wide)}
        open_to_guess = {name: index for name, index in timed.items() if not times.has_units_beside(index)}
        if open_to_guess:
            yield _line("  units:", "", "seconds, minutes, hours, or pieces an hour")
        for name, index in open_to_guess.items():
            unit = split_heading(table.headings[index]).unit
            why = "by its heading" if unit else "its heading names no unit"
            yield _line(f"    {_yaml(name)}: {unit.name if unit else 'minutes'}", why)

    def _other_columns(self, table: Table, columns: dict[str, int], times: TimeColumns) -> Iterator[str]:
        taken = {*columns.values(), *times.unit_columns}
        others = [index for index, heading in enumerate(table.headings) if heading and index not in taken]
        dropped = [index for index in others if table.layout.is_long and holds_times(table, index)]
        # A state that is not read has to stay in the warnings.
        states = [index for index in others if usual_meaning(table.headings[index]) == "progress"]
        if kept := [index for index in others if index not in (*dropped, *states)]:
            yield _line(
                f"  keep: {_listed(table.headings[index] for index in kept)}", "", "carried through to the outputs"
            )
        if dropped:
            text = f"  ignore: {_listed(table.headings[index] for index in dropped)}"
            yield _line(text, "these times are no work on a machine; else map one to setup, time or per_piece")


def _stage_line(name: str, stage: GuessedStage) -> str:
    return _line(
        f"  - {{name: {_yaml(name)}, machines: {_listed(stage.machines) if stage.machines else 1}}}", stage.why
    )


def _line(text: str, guess: str, note: str = "") -> str:
    return f"{text:<{_COMMENT_COLUMN}}  {f'{GUESS} {guess}' if guess else f'# {note}'}"


def _yaml(text: str) -> str:
    """On one line, and in quotes unless it is safe without."""
    text = " ".join(text.split())
    is_plain = re.fullmatch(r"[^\W_][\w ./-]*", text) and text.lower() != "null"
    return text if is_plain else json.dumps(text, ensure_ascii=False)


def _listed(names: Iterable[str]) -> str:
    return f"[{', '.join(map(_yaml, dict.fromkeys(names)))}]"


def _relative(path: Path, folder: Path) -> str:
    try:
        return Path(os.path.relpath(path, folder)).as_posix()
    except ValueError:  # on another drive
        return path.absolute().as_posix()
