"""The draws for a pass through a step: its nominal times, its noise, and whether the job fails it."""

from collections.abc import Iterable, Sequence
from typing import Literal

from shopsim.domain.demand import Step, Time
from shopsim.domain.distributions import Distribution, Floats
from shopsim.domain.job import Operation
from shopsim.domain.shop import Shop
from shopsim.plant.draws import Draws, Keys, Ticks, to_ticks

EVEN = Distribution("uniform", (0, 1))


def visit_names(route: Iterable[Step | Operation]) -> list[str]:
    """What each step's draws belong to: its stage, and from the second visit on also that visit's number."""
    stages = [step.stage for step in route]
    if len(set(stages)) == len(stages):
        return stages
    names, visits = [], dict.fromkeys(stages, 0)
    for stage in stages:
        visits[stage] += 1
        names.append(visit_name(stage, visits[stage]))
    return names


def visit_name(stage: str, visit: int) -> str:
    return stage if visit == 1 else f"{stage}\n{visit}"  # no name has a line break


def pass_name(visit: str, repeat: int) -> str:
    """What belongs to one pass through a step: its verdict, and from the first repeat on also its times and noise."""
    return f"{visit}\nrepeat {repeat}"


def draw_times(draws: Draws, shop: Shop, step: Step, visit: str, keys: Keys, pieces: Floats) -> list[Ticks]:
    """By eligible machine, the step's nominal time for each of the jobs with these keys and quantities."""

    def draw(time: Time, stream: str, machine: str) -> Floats:
        if isinstance(time, Distribution):
            return draws.sample(time, keys, stream, visit)
        return draws.sample(time[machine], keys, stream, visit, machine)

    def ticks_on(machine: str) -> Ticks:
        units = draw(step.time, "time", machine)
        if step.per_piece:
            units = units + pieces * draw(step.per_piece, "per piece", machine)
        return to_ticks(units, shop.scale)

    machines = shop.eligible(step)
    return [ticks_on(machines[0])] * len(machines) if step.machines is None else list(map(ticks_on, machines))


def draw_operations(draws: Draws, shop: Shop, step: Step, visit: str, keys: Keys, pieces: Floats) -> list[Operation]:
    """The same as each job's operation."""
    machines, columns = shop.eligible(step), draw_times(draws, shop, step, visit, keys, pieces)
    if step.machines is None:
        times = columns[0].tolist()
        shared = {time: step.operation(dict.fromkeys(machines, time)) for time in set(times)}
        return [shared[time] for time in times]
    rows = zip(*(column.tolist() for column in columns), strict=True)
    return [step.operation(dict(zip(machines, row, strict=True))) for row in rows]


def draw_noise(draws: Draws, cv: float, visit: str, keys: Keys) -> Floats:
    return draws.sample(Distribution("lognormal", (1, cv)), keys, "noise", visit)


class Passes:
    """The luck of one job that can fail a step. `repeat` counts the earlier passes through the step with an index."""

    def __init__(self, draws: Draws, shop: Shop, steps: Sequence[Step | Operation], key: Keys, pieces: Floats) -> None:
        """`steps` are in the job's own order. The arrays have one entry."""
        self._draws = draws
        self._shop = shop
        self._steps = steps
        self._visits = visit_names(steps)
        self._key = key
        self._pieces = pieces

    def failure(self, index: int, repeat: int) -> Literal["rework", "scrap"] | None:
        """Scrap and rework lie at the two ends of one draw, so that a change of one chance leaves the other's luck."""
        if (inspection := self._steps[index].inspection) is None:
            return None
        drawn = self._draws.sample(EVEN, self._key, "verdict", self._name(index, repeat))[0]
        return "scrap" if drawn < inspection.scrap else "rework" if drawn > 1 - inspection.rework else None

    def operation(self, index: int, repeat: int) -> Operation:
        if isinstance(step := self._steps[index], Operation):
            return step
        return draw_operations(self._draws, self._shop, step, self._name(index, repeat), self._key, self._pieces)[0]

    def noise(self, index: int, repeat: int) -> float:
        cv = self._shop.stage[self._steps[index].stage].noise_cv
        return float(draw_noise(self._draws, cv, self._name(index, repeat), self._key)[0]) if cv else 1.0

    def with_steps(self, steps: Sequence[Step | Operation]) -> "Passes":
        return Passes(self._draws, self._shop, steps, self._key, self._pieces)

    def _name(self, index: int, repeat: int) -> str:
        return pass_name(self._visits[index], repeat)
