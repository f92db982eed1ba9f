"""Results as rows in the scenario's unit, with real dates beside them where it has a start."""

from collections import defaultdict
from collections.abc import Callable, Iterable, Mapping, Sequence
from typing import TYPE_CHECKING, Any, NamedTuple

from shopsim.domain.job import Job
from shopsim.domain.schedule import Schedule, Setup, Task
from shopsim.domain.shop import Shop
from shopsim.domain.timescale import TimeScale
from shopsim.journal.history import History
from shopsim.journal.outcomes import missed_orders
from shopsim.journal.time_split import USES, WAITING, TimeSplit
from shopsim.journal.usage import states_in

if TYPE_CHECKING:
    import pandas as pd


class Table(NamedTuple):
    columns: Sequence[str]
    rows: Iterable[Sequence[Any]]
    dates: Sequence[str] = ()  # the columns that hold dates, as `TimeScale.stamp` writes them

    def frame(self) -> "pd.DataFrame":
        """Text is never missing, so a column without any value is one of numbers, unless it is for dates."""
        import pandas as pd

        frame = pd.DataFrame(list(self.rows), columns=list(self.columns))
        blank = frame.columns[frame.isna().all()] if len(frame) else ()
        return frame.astype({name: float for name in blank if name not in self.dates})

    def records(self) -> list[dict[str, Any]]:
        return [dict(zip(self.columns, row, strict=True)) for row in self.rows]


def job_table(shop: Shop, history: History) -> Table:
    """A row per order."""
    orders, missed, rows = history.by_order, missed_orders(history), []
    for name, job in orders.jobs.items():
        end = orders.completions.get(name)
        flow = None if end is None else end - job.release
        late = missed.get(name) or (None if end is None else 0)
        rows.append([name, job.product, job.release, job.due, job.weight, end, flow, late, orders.status(name)])
    columns = ["job", "product", "release", "due", "weight", "completion", "flow_time", "tardiness", "status"]
    table = in_units(Table(columns, rows), shop.scale, ["release", "due", "completion"], ["flow_time", "tardiness"])
    return _with_quantities(table, list(orders.jobs.values()), "lots")


def time_split_table(shop: Shop, history: History, split_of: Callable[[str], TimeSplit]) -> Table:
    """A row per completed order."""
    uses, units = [*USES, *(WAITING + stage for stage in shop.stage)], shop.scale.units
    spent = {name: split_of(name).uses for name in history.by_order.jobs if name in history.last_lots}
    return Table(["job", *uses], [[name, *(units(own.get(use, 0)) for use in uses)] for name, own in spent.items()])


def operation_table(shop: Shop, jobs: Mapping[str, Job], schedule: Schedule) -> Table:
    """Completed operations, in the order of their start."""
    setups = setups_by_task(schedule)
    done = sorted((task for task in schedule.tasks if task.done), key=lambda task: task.start)
    rows = []
    for task in done:
        nominal = schedule.operation(jobs[task.job], task).times[task.machine]
        setup = setups.get(task)
        changeover = (setup.start, setup.end) if setup else (None, None)
        rows.append([*task[:3], nominal, task.start, task.end, *changeover, task.left])
    columns = ["job", "stage", "machine", "nominal", "start", "end", "setup_start", "setup_end", "left"]
    table = in_units(
        Table(columns, rows), shop.scale, ["start", "end"], ["nominal", "setup_start", "setup_end", "left"]
    )
    # The step goes behind the dates too, for programs that read the other columns by position.
    table = _with_columns(table, {"step": [task.step for task in done]})
    table = _with_quantities(table, [jobs[task.job] for task in done], "order")
    return _with_columns(table, _batches_and_passes(shop, jobs, schedule, done))


def _batches_and_passes(
    shop: Shop, jobs: Mapping[str, Job], schedule: Schedule, tasks: Sequence[Task]
) -> dict[str, list[Any]]:
    """Columns that only shops with families, batches, rework or scrap have."""
    operations = [jobs[task.job].operations[task.step - 1] for task in tasks]
    columns: dict[str, list[Any]] = {}
    if any(operation.family for operation in operations):
        columns["family"] = [jobs[task.job].family(task.step - 1) for task in tasks]
    if shop.has_batches:
        columns["batch"] = [task.batch or None for task in tasks]
    if any(operation.inspection for operation in operations):
        columns["pass"] = [schedule.repeats(task) + 1 for task in tasks]
        failures = schedule.failures()
        columns["outcome"] = [failures.get(task, "passed") for task in tasks]
    return columns


def _with_columns(table: Table, columns: Mapping[str, Sequence[Any]]) -> Table:
    if not columns:
        return table
    rows = [[*row, *cells] for row, *cells in zip(table.rows, *columns.values(), strict=True)]
    return Table([*table.columns, *columns], rows, table.dates)


def _with_quantities(table: Table, jobs: Sequence[Job], of_lots: str) -> Table:
    """`jobs` has each row's. Their quantity is added if any has one, and the attribute `of_lots` if any is split."""
    added = ["quantity"] * any(job.quantity for job in jobs) + [of_lots] * any(job.lots > 1 for job in jobs)
    return _with_columns(table, {name: [whole(getattr(job, name)) for job in jobs] for name in added})


def whole(value: Any) -> Any:
    """12 for 12.0, as a quantity is written."""
    return int(value) if isinstance(value, float) and value.is_integer() else value


def setups_by_task(schedule: Schedule) -> dict[Task, Setup]:
    """A setup belongs to its job's next task on that machine."""
    visits: dict[tuple[str, str], list[Task]] = defaultdict(list)
    for task in schedule.tasks if schedule.setups else ():
        visits[task.job, task.machine].append(task)
    owners = {}
    for setup in schedule.setups:
        later = [task for task in visits[setup.job, setup.machine] if task.start >= setup.end]
        if setup.done and later:
            owners[min(later, key=lambda task: task.along_route)] = setup
    return owners


def machine_table(shop: Shop, states: Mapping[str, Mapping[str, float]]) -> Table:
    rows = [(machine, shop.stage_of[machine].name, *shares.values()) for machine, shares in states.items()]
    return Table(("machine", "stage", *states_in(shop)), rows)


def in_units(table: Table, scale: TimeScale, dated: Sequence[str], plain: Sequence[str] = ()) -> Table:
    """Convert columns of ticks. Each of `dated` also gets a column NAME_at if the scale has a start."""
    dates = [table.columns.index(name) for name in dated] if scale.start else []
    times = [table.columns.index(name) for name in (*dated, *plain)]
    rows = []
    for source in table.rows:
        row: list[Any] = [*source, *(None if source[i] is None else scale.stamp(source[i]) for i in dates)]
        for index in times:
            if row[index] is not None:
                row[index] = scale.units(row[index])
        rows.append(row)
    added = [f"{table.columns[index]}_at" for index in dates]
    return Table([*table.columns, *added], rows, added)
