"""The sheets to print: one of all orders, and one for each machine with its work in sequence."""

from collections.abc import Iterator, Sequence
from datetime import date, datetime, time, timedelta
from typing import Any

from shopsim.domain.demand import OPERATION, Kept
from shopsim.domain.scenario import Scenario
from shopsim.domain.schedule import Task
from shopsim.inputs.dates import END_OF_DAY
from shopsim.inputs.scenario.header_schema import Header
from shopsim.journal.tables import Table, setups_by_task, whole
from shopsim.report.orders import Orders
from shopsim.report.words import SHORT_UNITS
from shopsim.runs.kept import KeptColumns, with_kept
from shopsim.runs.workbook import Sheet


class DispatchList:
    def __init__(self, orders: Orders, kept: KeptColumns, scenario: Scenario | None) -> None:
        self._orders = orders
        self._shop = orders.shop
        self._history = orders.history
        self._kept = kept
        self._setups = setups_by_task(self._history.schedule)
        self._due_at_end_of_day = bool(scenario and Header.model_validate(scenario.source).due_time == END_OF_DAY)
        self._late_by = f"Late by, {SHORT_UNITS[self._shop.scale.unit]}"

    def sheets(self) -> Iterator[Sheet]:
        """All machines' sheets have the same columns."""
        yield self._order_sheet()
        tasks = [task for task in self._history.tasks if task.done]
        tasks.sort(key=lambda task: (task.start, task.end))
        kept = [self._kept.of_step(self._history.jobs[task.job], task.step) for task in tasks]
        records = [self._operation(task, dict(cells).get(OPERATION)) for task, cells in zip(tasks, kept, strict=True)]
        kept = [tuple(pair for pair in cells if pair[0] != OPERATION) for cells in kept]
        table = _table(records, kept, always=("Job", "Step", "Start", "End", "Due"))
        rows: dict[str, list[Sequence[Any]]] = {machine: [] for machine in self._shop.machine}
        late: dict[str, set[int]] = {machine: set() for machine in self._shop.machine}
        for task, row in zip(tasks, table.rows, strict=True):
            if self._history.jobs[task.job].order in self._orders.missed:
                late[task.machine].add(len(rows[task.machine]))
            rows[task.machine].append([len(rows[task.machine]) + 1, *row])
        for machine, own in rows.items():
            title = f"Dispatch list for {machine} · {self._shop.name}"
            yield Sheet(machine, Table(["No.", *table.columns], own), title, late[machine])

    def _order_sheet(self) -> Sheet:
        names = self._orders.ranked
        kept = [self._kept.of_order(name) for name in names]
        table = _table([self._order(name) for name in names], kept, always=("Order", "Due", "Done", "Status"))
        return Sheet("Orders", table, f"Orders · {self._shop.name}", range(len(self._orders.missed)))

    def _order(self, name: str) -> dict[str, Any]:
        orders, late = self._history.by_order, self._orders.missed.get(name) or None
        job, status = orders.jobs[name], orders.status(name)
        if name in self._history.lateness:
            status = "late" if late else "on time"
        return {
            "Order": name,
            "Product": job.product or None,
            "Quantity": whole(job.quantity),
            "Due": self._due(job.due),
            "Done": self._moment(orders.completions.get(name)),
            "Status": status,
            self._late_by: late and self._shop.scale.units(late),
            "Main cause": self._orders.cause(name) or None,
        }

    def _operation(self, task: Task, number: str | None) -> dict[str, Any]:
        """`number` is the one that the step has in its table."""
        job, setup = self._history.jobs[task.job], self._setups.get(task)
        late = self._orders.missed.get(job.order) or None
        return {
            "Job": job.id,
            "Step": task.step,
            "Operation": number,
            "Stage": task.stage,
            "Product": job.product or None,
            "Quantity": whole(job.quantity),
            "Batch": task.batch or None,
            "Rework": "rework" if task.reworks and self._history.schedule.repeats(task) else None,
            "Setup from": self._moment(setup.start if setup else None),
            "Start": self._moment(task.start),
            "End": self._moment(task.end),
            "Due": self._due(job.due),
            self._late_by: late and self._shop.scale.units(late),
        }

    def _moment(self, ticks: int | None) -> datetime | float | None:
        """In local time, as a spreadsheet knows no time zones."""
        scale = self._shop.scale
        if ticks is None:
            return None
        return scale.date(ticks).replace(tzinfo=None, microsecond=0) if scale.start else scale.units(ticks)

    def _due(self, ticks: int | None) -> date | float | None:
        """An order that is due at the end of a day shows that day, as its order book does, and not the next."""
        due = self._moment(ticks)
        if self._due_at_end_of_day and isinstance(due, datetime) and due.time() == time():
            return due.date() - timedelta(days=1)
        return due


def _table(records: Sequence[dict[str, Any]], kept: Sequence[Kept], always: Sequence[str]) -> Table:
    """A column that would be empty is left out, unless it is among those to have `always`."""
    headings = records[0] if records else always
    columns = [name for name in headings if name in always or any(record[name] is not None for record in records)]
    return with_kept(Table(columns, [[record[name] for name in columns] for record in records]), kept)
