"""Between the domain's named values and the planner's arrays."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from itertools import accumulate, islice, pairwise, takewhile

import numpy as np

from shopsim.domain.calendar import Span, Timetable
from shopsim.domain.errors import InputError
from shopsim.domain.job import Job
from shopsim.domain.schedule import Schedule, Setup, Task
from shopsim.domain.shop import Objective, Shop
from shopsim.planning.kernel import Ints
from shopsim.planning.problem import Problem, Timing

MOST_CELLS = 20_000_000  # jobs x machines
_MOST_CLOSURES = 50_000


@dataclass
class Situation:
    """How a shop stands when a plan begins. Each mapping may leave out what is as in an empty shop."""

    free: Mapping[str, int] = field(default_factory=dict)
    mounted: Mapping[str, str | None] = field(default_factory=dict)
    origin: dict[str, str] = field(default_factory=dict)  # job: the stage that it has yet to leave
    holds: dict[str, str] = field(default_factory=dict)  # job: the machine that it occupies there
    parked: set[str] = field(default_factory=set)
    places_taken: dict[str, int] = field(default_factory=dict)  # stage: by jobs outside the plan
    timetables: Mapping[str, Timetable] | None = None


def weight_scale(jobs: Sequence[Job]) -> int:
    """The power of ten, up to a million, that makes all weights whole."""
    weights = {job.weight for job in jobs}
    whole = (10**k for k in range(6) if all(abs(w * 10**k - round(w * 10**k)) < 1e-7 for w in weights))
    return next(whole, 10**6)


def build_problem(shop: Shop, jobs: Sequence[Job], objective: Objective, now: Situation | None = None) -> Problem:
    """Jobs keep their order, and machines and stages the shop's."""
    now = now or Situation()
    n, s = len(jobs), len(shop.stages)
    machine_at = {name: index for index, name in enumerate(shop.machine)}
    stage_at = {name: index for index, name in enumerate(shop.stage)}
    if n * len(machine_at) > MOST_CELLS:
        raise InputError(f"{n:,} jobs on {len(machine_at):,} machines are too many to plan at once")
    time, lag = [[-1] * len(machine_at) for _ in jobs], [[0] * s for _ in jobs]
    for job, times, lags in zip(jobs, time, lag, strict=True):
        previous = now.origin.get(job.id, "")
        for stage, eligible in job.operations:
            lags[stage_at[stage]], previous = shop.stage[stage].transport.get(previous, 0), stage
            for machine, ticks in eligible.items():
                times[machine_at[machine]] = ticks

    matrix = _ints(time).reshape(n, len(machine_at))
    first = _ints([0, *accumulate(len(stage.machines) for stage in shop.stages)])
    longest = np.maximum.reduceat(matrix, first[:-1], axis=1)
    mounted = [now.mounted.get(name) for name in shop.machine]
    products = {name: i for i, name in enumerate(sorted({j.product for j in jobs} | {*mounted} - {None}))}  # type: ignore[type-var]
    setup = setup_matrix(shop, list(products))  # type: ignore[arg-type]
    free = _ints([now.free.get(name, 0) for name in shop.machine])
    closed, closed_of = _closures(shop, jobs, now, int(setup.max(initial=0)))
    plain = [not stage.setup and not any(m.calendar for m in stage.machines) for stage in shop.stages]
    scale = weight_scale(jobs) if objective == "weighted-tardiness" else 0
    problem = Problem(
        time=matrix,
        first=first,
        visits=longest >= 0,
        alike=(np.minimum.reduceat(matrix, first[:-1], axis=1) == longest).all(axis=0) & plain,
        lag=_ints(lag).reshape(n, s),
        release=_ints([job.release for job in jobs]),
        due=_ints([job.due or 0 for job in jobs]),
        tardy_weight=_ints([0 if job.due is None else int(job.weight * scale + 1e-6) for job in jobs]),
        finish_weight=int(objective == "flow-time"),
        span_weight=int(objective == "makespan"),
        free=free,
        no_wait=shop.no_wait,
        product=_ints([products[job.product] for job in jobs]),
        mounted=_ints([products.get(name, -1) for name in mounted]),
        setup=setup,
        places=_ints([_places(shop, name, n, now) for name in shop.stage]),
        holds=_ints([machine_at.get(now.holds.get(job.id, ""), -1) for job in jobs]),
        parked=np.array([job.id in now.parked for job in jobs], dtype=np.bool_),
        closed=closed,
        closed_of=closed_of,
        planned_start=np.zeros((n, s), np.int64),
        planned_machine=np.full((n, s), -1, np.int64),
        shift_weight=0,
        move_weight=0,
    )
    reach = horizon(problem) + np.abs(problem.due).max(initial=0)
    if float(reach) * (float(problem.tardy_weight.sum()) + n) > 2.0**52:
        raise InputError("times and weights are too large to plan exactly; use a coarser resolution")
    return problem


def horizon(problem: Problem) -> int:
    """A time by which running one operation after another would have finished everything."""
    work = np.maximum.reduceat(problem.time, problem.first[:-1], axis=1) + problem.setup.max(initial=0)
    begin = max(problem.release.max(initial=0), problem.free.max(), problem.closed.max(initial=0))
    return int(begin + (work + problem.lag)[problem.visits].sum())


def to_schedule(shop: Shop, jobs: Sequence[Job], timing: Timing) -> Schedule:
    names = list(shop.machine)
    machine, _, taken, setup_start, setup_end, start, end, left = (array.T.tolist() for array in timing)
    tasks, setups = [], []
    for k, stage in enumerate(shop.stage):
        for j in timing.sequence(k).tolist():
            if machine[k][j] >= 0:
                job, name = jobs[j].id, names[machine[k][j]]
                tasks.append(
                    Task(
                        job, stage, name, taken[k][j], start[k][j], end[k][j], left[k][j], jobs[j].visits(stage)[0] + 1
                    )
                )
                if setup_end[k][j] > setup_start[k][j]:
                    setups.append(Setup(job, stage, name, setup_start[k][j], setup_end[k][j]))
    return Schedule(tasks, setups)


def _ints(values: object) -> Ints:
    return np.array(values, dtype=np.int64)


def setup_matrix(shop: Shop, products: list[str]) -> Ints:
    if not any(stage.setup for stage in shop.stages):
        products = []
    times = [[[stage.setup_time(old, new) for new in products] for old in products] for stage in shop.stages]
    return _ints(times).reshape(len(shop.stages), len(products), len(products))


def _places(shop: Shop, stage: str, jobs: int, now: Situation) -> int:
    places = shop.places(stage)
    if places is None:
        return -1
    places -= now.places_taken.get(stage, 0)
    return -1 if places >= jobs else places


def _closures(shop: Shop, jobs: Sequence[Job], now: Situation, setup: int) -> tuple[Ints, Ints]:
    """Calendars unrolled to twice the length of a schedule that does one thing at a time."""
    tables = shop.timetables() if now.timetables is None else now.timetables
    closures: dict[Timetable, list[Span]] = {}
    if tables:
        since = min(now.free.get(name, 0) for name in shop.machine)
        until = max([since, *now.free.values(), *(job.release for job in jobs)])
        for stage, times in (operation for job in jobs for operation in job.operations):
            until += max(shop.stage[stage].transport.values(), default=0)
            work = max(times.values()) + setup + 1
            until = max(t.finish(until, work) if t else until + work for t in {tables.get(m) for m in times})
        for table in dict.fromkeys(tables.values()):
            near = takewhile(lambda closure: closure[0] < 2 * until - since, table.closures(since))
            closures[table] = list(islice(near, _MOST_CLOSURES))
    return closure_arrays(shop, tables, closures)


def closure_arrays(
    shop: Shop, tables: Mapping[str, Timetable], closures: Mapping[Timetable, list[Span]]
) -> tuple[Ints, Ints]:
    """`Problem.closed` and `closed_of`. Machines with one timetable share its rows."""
    rows = dict(zip(closures, pairwise(accumulate(map(len, closures.values()), initial=0)), strict=True))
    closed = _ints([span for spans in closures.values() for span in spans]).reshape(-1, 2)
    return closed, _ints([rows[tables[name]] if name in tables else (0, 0) for name in shop.machine])
