"""The load of each stage and crew, and which of them limits the shop."""

from collections.abc import Iterable, Iterator, Mapping
from functools import cached_property
from typing import NamedTuple

from shopsim.domain.scenario import Scenario
from shopsim.domain.shop import Crew, Machine
from shopsim.inputs.capacity.due_dates import Pinch, crew_pinch, machine_pinch
from shopsim.inputs.capacity.hours import NEVER_AVAILABLE, availability, person_of
from shopsim.inputs.capacity.split import Split, best_split
from shopsim.inputs.capacity.work import Work, attended_time, by_centre, listed_work, setup_time, streamed_work


class StageLoad(NamedTuple):
    """Stages that share machines are one work centre, and each has the figures of the whole centre."""

    stage: str
    machines: int
    available: float  # the mean share of time in which a machine is neither closed nor down
    time_needed: float | None  # for the work of all jobs; None if the machines for some of it are never available
    load: float | None  # None without any time to measure against
    with_setups: float | None  # if families come in random order
    shares_with: tuple[str, ...] = ()  # the other stages of its work centre
    pinch: Pinch | None = None  # what the load is taken from, in a shop without random arrivals


class CrewLoad(NamedTuple):
    """As `StageLoad`."""

    crew: str
    size: int
    available: float
    time_needed: float | None
    load: float | None
    with_setups: float | None
    pinch: Pinch | None = None


class Limit(NamedTuple):
    """A crew, or those machines of a work centre that cannot pass work on to others."""

    time_needed: float  # for its work and its setups
    machines: tuple[str, ...] = ()
    crew: str = ""


class Capacity:
    """A load is the least that the busiest machine can have, when work goes to the best machines.

    With random arrivals it is the long-run load from them. Otherwise it is the work that is due by some date, over
    the capacity until then.
    """

    def __init__(self, scenario: Scenario) -> None:
        self._shop = shop = scenario.shop
        self._has_arrivals = scenario.arrivals is not None
        self._listed = listed_work(scenario)
        streamed = streamed_work(scenario)
        self._streamed_at, self._all_at = by_centre(shop, streamed), by_centre(shop, streamed + self._listed)
        self._since = min((job.release for job in scenario.jobs), default=0)
        if scenario.arrivals and shop.demand:
            self._span = scenario.arrivals.number * shop.demand.between.mean
        else:
            last_due = max((job.due for job in scenario.jobs if job.due is not None), default=0)
            self._span = shop.scale.units(last_due - self._since)

    def stage_loads(self) -> list[StageLoad]:
        loads = {load.stage: load for centre in self._all_at for load in self._centre_loads(centre)}
        return [loads[stage] for stage in self._shop.stage]

    def crew_loads(self) -> list[CrewLoad]:
        """With each operation on its fastest machine."""
        return [self._crew_load(crew) for crew in self._shop.crews]

    def limits(self) -> list[Limit]:
        """One for each work centre and crew that has work. The first needs longest for it, and is the bottleneck."""
        shop, found = self._shop, []
        for centre, (time, machines) in self.splits.items():
            setups = setup_time(shop, self._all_at[centre], shop.stage) / sum(self._shares[centre].values())
            found.append(Limit(time + setups, tuple(machines)))
        for crew in shop.crews:
            people = crew.size * availability(shop, person_of(crew), self._span)
            found.append(Limit(sum(self._crew_work(crew, self._all_at)) / people, crew=crew.name))
        return sorted((limit for limit in found if limit.time_needed), key=lambda limit: -limit.time_needed)

    @cached_property
    def splits(self) -> dict[int, Split]:
        """By work centre, of the work of all jobs."""
        return {centre: best_split(self._shop, work, self._shares[centre]) for centre, work in self._all_at.items()}

    @cached_property
    def _shares(self) -> dict[int, dict[str, float]]:
        """By work centre and machine, its availability."""
        return {
            centre: {machine.name: availability(self._shop, machine, self._span) for machine in self._machines(centre)}
            for centre in self._all_at
        }

    def _machines(self, centre: int) -> list[Machine]:
        return list({own.name: own for stage in self._shop.stages_in(centre) for own in stage.machines}.values())

    def _centre_loads(self, centre: int) -> Iterator[StageLoad]:
        shop, shares = self._shop, self._shares[centre]
        works, split = max(shares.values()) > NEVER_AVAILABLE, self.splits[centre]
        can_finish = any(shares[machine] > NEVER_AVAILABLE for machine in split.limits or shares)
        needed = split.time if can_finish else None
        pinch = None
        if not self._has_arrivals:
            pinch = machine_pinch(shop, self._all_at[centre], self._machines(centre), self._since)
            loads = _loads_at(pinch)
        elif needed is not None and self._span > 0:
            work = self._streamed_at[centre]
            load = (best_split(shop, work, shares).time if self._listed else needed) / self._span
            loads = load, load + setup_time(shop, work, shop.stage) / sum(shares.values()) / self._span
        else:
            loads = None, None
        for stage in (stages := shop.stages_in(centre)):
            count = len(stage.machines)
            available = sum(shares[machine.name] for machine in stage.machines) / count if works else 0
            others = tuple(other.name for other in stages if other is not stage)
            yield StageLoad(stage.name, count, available, needed, *loads, others, pinch)

    def _crew_load(self, crew: Crew) -> CrewLoad:
        available = availability(self._shop, person_of(crew), self._span)
        if available == NEVER_AVAILABLE:
            return CrewLoad(crew.name, crew.size, 0, None, None, None)
        people = crew.size * available
        needed = self._crew_work(crew, self._all_at)[0] / people
        if not self._has_arrivals:
            pinch = crew_pinch(self._shop, self._listed, crew, self._stages_of(crew), self._since)
            return CrewLoad(crew.name, crew.size, available, needed, *_loads_at(pinch), pinch)
        if self._span <= 0:
            return CrewLoad(crew.name, crew.size, available, needed, None, None)
        load, setups = (time / people / self._span for time in self._crew_work(crew, self._streamed_at))
        return CrewLoad(crew.name, crew.size, available, needed, load, load + setups)

    def _crew_work(self, crew: Crew, centres: Mapping[int, Work]) -> tuple[float, float]:
        """Its time at processing, and at setups."""
        shop, stages = self._shop, self._stages_of(crew)
        processing = sum(attended_time(shop, work, stages) for work in centres.values())
        return processing, sum(setup_time(shop, work, stages) for work in centres.values())

    def _stages_of(self, crew: Crew) -> set[str]:
        return {stage.name for stage in self._shop.stages if stage.crew == crew.name}


def _loads_at(pinch: Pinch | None) -> tuple[float | None, float | None]:
    """Without setups, and with them."""
    return (None, None) if pinch is None or pinch.load is None else (pinch.load, pinch.load + pinch.setup_load)


def work_centres(loads: Iterable[StageLoad]) -> Iterator[StageLoad]:
    """The first stage of each work centre, whose figures stand for all of it."""
    covered: set[str] = set()
    for load in loads:
        if load.stage not in covered:
            covered.update(load.shares_with)
            yield load
