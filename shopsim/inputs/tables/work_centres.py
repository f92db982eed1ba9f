"""A table of work centres: a row per stage, or one per machine."""

import re
from typing import Any

from shopsim.inputs import limits
from shopsim.inputs.tables.cells import as_text, is_amount
from shopsim.inputs.tables.table import Table

_SHIFT_BEGINS = 6 * 60  # minutes after midnight


def read_work_centres(table: Table) -> list[tuple[str, dict[str, Any]]]:
    """The place of each stage's first row, and its settings as a scenario has them. Raises InputError."""
    counts = table.fields.get("machines")
    has_numbers = counts is not None and counts.has(is_amount)

    def machines_in(cell: Any) -> int | list[str]:
        names = re.split(r"\s*[,;|]\s*", as_text(cell))
        if not is_amount(cell) and (names[1:] or not has_numbers):
            return names
        if not (count := table.numbers(table.fields["machines"]).amount(cell, limits.MACHINES)).is_integer():
            raise ValueError(f"must be a whole number, not {cell}")
        return int(count)

    stages: dict[str, tuple[str, dict[str, Any]]] = {}
    columns = table.owners(), table.field("machines", machines_in), table.names("machine")
    hours = table.amounts("hours_per_day", 24)
    for row, (name, machines, machine, open_for) in enumerate(zip(*columns, hours, strict=True)):
        calendar = {"calendar": _calendar(open_for)} if open_for else {}
        if name is None or row in table.faulty:
            continue
        if open_for == 0 or (counts and machines is None and machine is None):
            table.report(row, f'work centre "{name}" has no machines or no hours; fill them in, or leave its row out')
        elif machine and machines not in (None, 1):
            table.report(row, f'names one machine, "{machine}", but counts several; ignore one of the two columns')
        elif name in stages and not (machine and isinstance(stages[name][1].get("machines"), list)):
            table.report(row, f'work centre "{name}" is already on {stages[name][0]}')
        elif machine:
            stage = stages.setdefault(name, (table.place(row), {"name": name, "machines": []}))[1]
            stage["machines"].append({"name": machine, **calendar})
        else:
            stages[name] = table.place(row), {"name": name, **({"machines": machines} if counts else {}), **calendar}
    table.check()
    return list(stages.values())


def _calendar(hours: float) -> dict[str, Any]:
    end = (_SHIFT_BEGINS + round(hours * 60)) % (24 * 60)
    return {"shifts": [{"days": "mon-fri", "from": "06:00", "to": f"{end // 60:02}:{end % 60:02}"}]}
