"""Refusing a scenario that would run for so many years that its shifts and failures alone take too long to simulate."""

from collections import defaultdict
from collections.abc import Iterator

from shopsim.domain.scenario import ListedJob, Outage, Scenario
from shopsim.inputs import limits
from shopsim.inputs.capacity.work import mean_ticks
from shopsim.inputs.doubts import likewise


def beyond_the_horizon(scenario: Scenario, origin: str) -> list[str]:
    """A message for each kind of cause. A shop without dates, calendars and breakdowns skips any time at no cost."""
    shop = scenario.shop
    has_calendars = shop.timetables() or any(crew.calendar for crew in shop.crews)
    if not (shop.scale.start or has_calendars or any(machine.breakdowns for machine in shop.machine.values())):
        return []
    horizon = _Horizon(scenario)
    return [*horizon.of_orders()] or [f"{origin}: {cause}" for cause in (*horizon.of_work(), *horizon.of_arrivals())]


class _Horizon:
    """Times are ticks. Work counts round the clock, on its fastest machines."""

    def __init__(self, scenario: Scenario) -> None:
        self._scenario = scenario
        self._shop = shop = scenario.shop
        self._year = shop.scale.ticks(365.25 * 24 * shop.scale.hour)
        self._end = limits.YEARS * self._year
        self._limit = f"a run may span {limits.YEARS} years"
        outages = (event for event in scenario.script if isinstance(event, Outage))
        self._never_back = {name for name, machine in shop.machine.items() if machine.down_until > self._end}
        self._never_back |= {outage.machine for outage in outages if outage.at < self._end < outage.at + outage.length}
        self._work_at = dict.fromkeys(shop.stage, 0)

    def of_orders(self) -> Iterator[str]:
        causes: dict[str, dict[str, str]] = defaultdict(dict)  # by kind and order
        for job in self._scenario.jobs:
            if job.release > self._end:
                causes["release"][job.order] = f"is released {self._years(job.release)} after the start"
            elif (work := self._add_work(job)) > self._end:
                causes["work"][job.order] = f"has {self._years(work)} of work"
            elif self._never_back and (machines := self._missing_machines(job)):
                causes["machine"][job.order] = f"needs {' or '.join(machines)}, which is down for too long"
        places = {order.id: order.place for order in self._scenario.orders} if causes else {}
        for orders in causes.values():
            order, cause = next(iter(orders.items()))
            yield f'{places[order]}: job "{order}" {cause}{likewise(len(orders))}; {self._limit}'

    def of_work(self) -> Iterator[str]:
        """Of all orders together, once `of_orders` has added it up."""
        for centre in dict.fromkeys(self._shop.centre_of.values()):
            stages = self._shop.stages_in(centre)
            work = sum(self._work_at[stage.name] / stage.batch for stage in stages)
            machines = {machine.name for stage in stages for machine in stage.machines}
            if (each := work / len(machines)) > self._end:
                yield f"the orders give each machine of {stages[0].name} {self._years(each)} of work; {self._limit}"

    def of_arrivals(self) -> Iterator[str]:
        """A long stream has work to do all along, so each of its orders adds a week."""
        arrivals, demand, scale = self._scenario.arrivals, self._shop.demand, self._shop.scale
        if not (arrivals and demand):
            return
        last = scale.ticks(arrivals.number * demand.between.mean)
        if last > self._end + arrivals.number * self._year / 52:
            yield f"the arrivals go on for {self._years(last)}; {self._limit}, and a week more for each of them"

    def _add_work(self, job: ListedJob) -> int:
        """To that of its stages. Returns its own total."""
        shop, quantity, total = self._shop, job.quantity or 1, 0
        for step in job.route[job.steps_done :]:
            total += (ticks := min(mean_ticks(step, quantity, shop).values()))
            self._work_at[step.stage] += ticks
        return total

    def _missing_machines(self, job: ListedJob) -> list[str]:
        """Those of the first step that no other machine can do."""
        eligible = (mean_ticks(step, 1, self._shop) for step in job.route[job.steps_done :])
        return next((list(machines) for machines in eligible if machines.keys() <= self._never_back), [])

    def _years(self, ticks: float) -> str:
        return f"{ticks / self._year:,.0f} years"
