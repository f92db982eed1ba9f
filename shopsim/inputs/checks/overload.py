"""Stages and crews that have more work than time."""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import replace
from itertools import accumulate

import numpy as np

from shopsim.domain.inspection import expected_passes
from shopsim.domain.scenario import Scenario
from shopsim.domain.shop import Machine, Shop
from shopsim.inputs.capacity.due_dates import farthest_due_date
from shopsim.inputs.capacity.hours import open_time, person_of
from shopsim.inputs.capacity.loads import Capacity, CrewLoad, StageLoad, work_centres
from shopsim.inputs.capacity.work import mean_ticks


def overloads(scenario: Scenario) -> Iterator[str]:
    return _by_arrivals(scenario) if scenario.arrivals else _by_due_dates(scenario)


def _by_arrivals(scenario: Scenario) -> Iterator[str]:
    stream = Capacity(replace(scenario, jobs=()))
    for centre in work_centres(stream.stage_loads()):
        yield from _long_run_overload(_centre_name((centre.stage, *centre.shares_with)), centre)
    for crew in stream.crew_loads():
        yield from _long_run_overload(f"the crew {crew.crew}", crew)


def _long_run_overload(subject: str, figures: StageLoad | CrewLoad) -> Iterator[str]:
    if not figures.available:
        yield f"{subject} has no working time while the orders arrive"
    elif figures.time_needed is None:
        yield f"{subject} has work for a machine that has no working time while the orders arrive"
    elif figures.load is not None and figures.load > 1 - 1e-9:
        yield f"{subject} is overloaded at {figures.load:.0%}: its queue grows for as long as orders arrive"
    elif figures.with_setups is not None and figures.with_setups >= 1:
        yield f"{subject} is overloaded at {figures.with_setups:.0%} unless the policy saves setups"


def _by_due_dates(scenario: Scenario) -> Iterator[str]:
    """The work that is due by some date, on its fastest machines, is more than they can do until then.

    That is looked at for each work centre, and then for the work that only one of its machines can do; and
    for each crew. Batches count as full, and rework does not count.
    """
    shop = scenario.shop
    farthest = farthest_due_date(shop)
    jobs = [job for job in scenario.jobs if job.due is not None and job.release < job.due <= farthest]
    work: dict[int | str, dict[int, float]] = defaultdict(lambda: defaultdict(float))  # by centre or machine, and due
    attended: dict[str, dict[int, float]] = defaultdict(lambda: defaultdict(float))  # by crew, and due
    for job in jobs:
        due = job.due or 0
        passes = expected_passes([step.inspection for step in job.route], job.steps_done)
        for step, chance in zip(job.route[job.steps_done :], passes[job.steps_done :], strict=True):
            stage, times = shop.stage[step.stage], mean_ticks(step, job.quantity or 1, shop)
            ticks = min(times.values()) * min(1, chance) / stage.batch
            work[shop.centre_of[step.stage]][due] += ticks
            if len(times) == 1:
                work[next(iter(times))][due] += ticks
            if stage.attended:
                attended[stage.crew][due] += ticks
    since = min((job.release for job in jobs), default=0)
    for centre in sorted(key for key in work if isinstance(key, int)):
        stages = shop.stages_in(centre)
        machines = {machine.name: machine for stage in stages for machine in stage.machines}
        if excess := _excess(shop, work[centre], list(machines.values()), since):
            yield f"{_centre_name([stage.name for stage in stages])} {excess}"
        elif len(machines) > 1:
            alone = ((name, _excess(shop, work[name], [own], since)) for name, own in machines.items() if name in work)
            yield from (f"{name}, with the work that only it can do, {excess}" for name, excess in alone if excess)
    for name, own in attended.items():
        people = [person_of(shop.crew[name])] * shop.crew[name].size
        if excess := _excess(shop, own, people, since):
            yield f"the crew {name} {excess}"


def _centre_name(stages: Sequence[str]) -> str:
    return f"the work centre of {' and '.join(stages)}" if len(stages) > 1 else stages[0]


def _excess(shop: Shop, work: dict[int, float], machines: Sequence[Machine], since: int) -> str:
    """Said of the due date with the most work beyond capacity; empty if there is none."""
    dues = sorted(work)
    needed = np.array(list(accumulate(work[due] for due in dues)))
    capacity = np.sum([open_time(shop, machine, since, dues) for machine in machines], axis=0)
    worst, scale = int((needed - capacity).argmax()), shop.scale
    if needed[worst] <= capacity[worst]:
        return ""
    until = scale.stamp(dues[worst])[:16] if scale.start else f"{scale.units(dues[worst]):,.12g}"
    amounts = (f"{round(ticks * scale.resolution, 1):,.12g}" for ticks in (needed[worst], capacity[worst]))
    figures = "{} {unit}s of work are due, and {} are available".format(*amounts, unit=scale.unit)
    return f"is overloaded until {until}, so some orders will be late: {figures}"
