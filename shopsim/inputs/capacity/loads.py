"""The load of each stage and crew, and which of them limits the shop."""

import math
from collections.abc import Iterable, Iterator, Mapping, Sequence
from functools import cached_property
from typing import NamedTuple

from shopsim.domain.scenario import Scenario
from shopsim.domain.shop import Crew, Machine
from shopsim.inputs.capacity.book import Share, done_at, end_of_longest_operation, largest_share
from shopsim.inputs.capacity.due_dates import Pinch, crew_pinch, machine_pinch
from shopsim.inputs.capacity.hours import NEVER_AVAILABLE, availability, person_of
from shopsim.inputs.capacity.split import Split, best_split
from shopsim.inputs.capacity.work import (
    Work,
    attended_time,
    by_centre,
    least_time,
    listed_work,
    setup_time,
    streamed_work,
)


class StageLoad(NamedTuple):
    """Stages that share machines are one work centre, and each has the figures of the whole centre."""

    stage: str
    machines: int
    available: float  # the mean share of time in which a machine is neither closed nor down
    time_needed: float | None  # for the work of all jobs, closed hours included; None if it is never done
    load: float | None  # None without any time to measure against
    with_setups: float | None  # if families come in random order
    shares_with: tuple[str, ...] = ()  # the other stages of its work centre
    # The others are of a shop without random arrivals.
    pinch: Pinch | None = None  # what the load is taken from
    work: float | None = None  # of all jobs, on their fastest machines
    earliest_end: int | None = None  # of that work, in ticks


class CrewLoad(NamedTuple):
    """As `StageLoad`."""

    crew: str
    size: int
    available: float
    time_needed: float | None
    load: float | None
    with_setups: float | None
    pinch: Pinch | None = None
    work: float | None = None
    earliest_end: int | None = None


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
        found = [*map(self._centre_limit, self._all_at), *map(self._crew_limit, self._shop.crews)]
        return sorted((limit for limit in found if limit.time_needed), key=lambda limit: -limit.time_needed)

    @cached_property
    def splits(self) -> dict[int, Split]:
        """By work centre, of the work of all jobs."""
        if not self._has_arrivals:
            return {centre: share.split for centre, share in self._largest_shares.items()}
        return {
            centre: best_split(self._shop, work, self._availability[centre]) for centre, work in self._all_at.items()
        }

    @cached_property
    def _largest_shares(self) -> dict[int, Share]:
        """By work centre, of an order book."""
        centres = self._all_at.items()
        return {
            centre: largest_share(self._shop, work, self._machines(centre), self._since) for centre, work in centres
        }

    def _centre_limit(self, centre: int) -> Limit:
        (time, machines), available = self.splits[centre], self._availability[centre]
        setups = setup_time(self._shop, self._all_at[centre], self._shop.stage)
        if self._has_arrivals:
            return Limit(time + setups / sum(available.values()), tuple(machines))
        last, work, _ = self._largest_shares[centre]
        needed = self._time_for(last, work + setups * len(last) / len(available))
        return Limit(math.inf if needed is None else needed, tuple(machines))

    def _crew_limit(self, crew: Crew) -> Limit:
        work, person = sum(self._crew_work(crew, self._all_at)), person_of(crew)
        if self._has_arrivals:
            return Limit(work / crew.size / availability(self._shop, person, self._span), crew=crew.name)
        needed = self._time_for([person] * crew.size, work)
        return Limit(math.inf if needed is None else needed, crew=crew.name)

    def _time_for(self, machines: Sequence[Machine], work: float) -> float | None:
        """From the first release of an order book."""
        end = done_at(self._shop, machines, self._since, work)
        return None if end is None else self._shop.scale.units(end - self._since)

    def _earliest_end(self, time_needed: float | None, work: Work) -> int | None:
        if time_needed is None or not work:
            return None
        longest = end_of_longest_operation(self._shop, work, self._since)
        return None if longest is None else max(longest, self._since + self._shop.scale.ticks(time_needed))

    @cached_property
    def _availability(self) -> dict[int, dict[str, float]]:
        """By work centre and machine."""
        return {
            centre: {machine.name: availability(self._shop, machine, self._span) for machine in self._machines(centre)}
            for centre in self._all_at
        }

    def _machines(self, centre: int) -> list[Machine]:
        return list({own.name: own for stage in self._shop.stages_in(centre) for own in stage.machines}.values())

    def _centre_loads(self, centre: int) -> Iterator[StageLoad]:
        shares, stages = self._availability[centre], self._shop.stages_in(centre)
        figures = self._stream_load(centre) if self._has_arrivals else self._book_load(centre)
        works = max(shares.values()) > NEVER_AVAILABLE
        for stage in stages:
            count = len(stage.machines)
            available = sum(shares[machine.name] for machine in stage.machines) / count if works else 0
            others = tuple(other.name for other in stages if other is not stage)
            yield figures._replace(stage=stage.name, machines=count, available=available, shares_with=others)

    def _stream_load(self, centre: int) -> StageLoad:
        """The figures that the stages of a work centre share."""
        shop, shares, split = self._shop, self._availability[centre], self.splits[centre]
        if not any(shares[machine] > NEVER_AVAILABLE for machine in split.limits or shares):
            return StageLoad("", 0, 0, None, None, None)
        if self._span <= 0:
            return StageLoad("", 0, 0, split.time, None, None)
        work = self._streamed_at[centre]
        load = (best_split(shop, work, shares) if self._listed else split).time / self._span
        setups = setup_time(shop, work, shop.stage) / sum(shares.values()) / self._span
        return StageLoad("", 0, 0, split.time, load, load + setups)

    def _book_load(self, centre: int) -> StageLoad:
        """Likewise."""
        shop, work, share = self._shop, self._all_at[centre], self._largest_shares[centre]
        pinch = machine_pinch(shop, work, self._machines(centre), self._since)
        needed = self._time_for(share.machines, share.work)
        total, end = least_time(shop, work), self._earliest_end(needed, work)
        return StageLoad("", 0, 0, needed, *_loads_at(pinch), pinch=pinch, work=total, earliest_end=end)

    def _crew_load(self, crew: Crew) -> CrewLoad:
        available = availability(self._shop, person_of(crew), self._span)
        work = self._crew_work(crew, self._all_at)[0]
        if not self._has_arrivals:
            pinch = crew_pinch(self._shop, self._listed, crew, self._stages_of(crew), self._since)
            needed = self._time_for([person_of(crew)] * crew.size, work)
            end = self._since + self._shop.scale.ticks(needed) if needed else None
            shown = available * (available > NEVER_AVAILABLE)
            return CrewLoad(crew.name, crew.size, shown, needed, *_loads_at(pinch), pinch, work, end)
        if available == NEVER_AVAILABLE:
            return CrewLoad(crew.name, crew.size, 0, None, None, None)
        people = crew.size * available
        if self._span <= 0:
            return CrewLoad(crew.name, crew.size, available, work / people, None, None)
        load, setups = (time / people / self._span for time in self._crew_work(crew, self._streamed_at))
        return CrewLoad(crew.name, crew.size, available, work / people, load, load + setups)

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
