"""Running a scenario under a built-in rule on the twin, seed after seed."""

from typing import Any

import numpy as np

from shopsim.control.spec import PolicySpec
from shopsim.domain.clock import cpu_time
from shopsim.domain.scenario import Scenario
from shopsim.journal.kpis import as_shares, named_figures, observed_span, order_figures, quality_figures
from shopsim.journal.outcomes import COMPLETED, Outcomes
from shopsim.planning.arrays import NEVER, NONE, ints
from shopsim.planning.problem import Problem
from shopsim.planning.twin.replication import FINISHED, OUT_OF_TIME, Usage, make_usage, run_replication
from shopsim.planning.twin.state import Luck, Twin, make_twin, nominal_luck
from shopsim.plant.draws import Draws
from shopsim.study.outcome import Outcome, figures_to_store
from shopsim.study.twin.catalogue import Catalogue
from shopsim.study.twin.failures import Failures, draw_failures
from shopsim.study.twin.long_queues import queue_trees
from shopsim.study.twin.orders import Orders, as_parts, draw_all_orders, with_orders
from shopsim.study.twin.results import batch_fills, by_order, crew_loads, job_outcomes
from shopsim.study.twin.rules import CompiledRule
from shopsim.study.twin.script import Script

# Calendars and failures are endless, so the twin gets so many of each. A run that needs more is repeated.
_FEWEST, _MOST, _GROWTH = 32, 2**17, 4
_MOST_RESTARTS = 8192  # with more, the plant may end the run with an error


class Replicator:
    def __init__(self, scenario: Scenario, policy: PolicySpec, warmup: float, orders_only: bool) -> None:
        self._scenario = scenario
        self._shop = shop = scenario.shop
        self._warmup = shop.scale.ticks(warmup)
        self._orders_only = orders_only
        self._closures = self._failures = _FEWEST
        self._catalogue = Catalogue(scenario, self._closures)
        self._rule = CompiledRule(shop, policy.make())
        self._most_failures = _MOST_RESTARTS if any(own.restarts for own in shop.machine.values()) else _MOST
        places = self._catalogue.places
        self._listed_orders = {job.order: places[job.id] for job in scenario.jobs}  # with the place of one of its jobs

    def replicate(self, seed: int) -> Outcome | None:
        """None if the run stalls, or is better left to SimPy."""
        began, draws = cpu_time(), Draws(seed)
        orders = draw_all_orders(self._scenario, self._catalogue, draws)
        script, last_release = Script(self._scenario, self._catalogue, orders), int(orders.release.max())
        while self._closures <= _MOST and self._failures <= self._most_failures:
            problem = with_orders(self._catalogue, orders)
            failures = draw_failures(self._scenario, draws, self._failures)
            usage = make_usage(problem, *observed_span(last_release, NEVER, self._warmup))
            twin, ending = self._run(problem, orders, script, failures, usage)
            if twin.clock["now"][0] >= failures.known_until or failures.ran_out_in(twin):
                self._failures *= _GROWTH
            elif ending == OUT_OF_TIME:
                self._closures *= _GROWTH
                self._catalogue.list_closures(self._closures)
            else:
                return self._outcome(twin, orders, script, usage, began) if ending == FINISHED else None
        return None

    def _run(
        self, problem: Problem, orders: Orders, script: Script, failures: Failures, usage: Usage
    ) -> tuple[Twin, int]:
        (due, weight), routes = as_parts(problem, orders), orders.routes
        arrivals = nominal_luck(problem).arrivals
        arrivals["due"] = due[arrivals["job"]]
        rest = (problem.begun["nominal"] * routes.noise[problem.begun["operation"]] + 0.5).astype(np.int64)
        passes = routes.verdict.reshape(-1, 1), np.zeros((0, 0))
        luck = Luck(arrivals, routes.noise, rest, failures.outages, failures.wear, script.cancellations(), *passes)
        twin, rule = make_twin(problem, luck), self._rule.for_run(orders, weight, problem.known_until)
        horizon, notices = min(problem.known_until, failures.known_until), script.notices(problem.may_deadlock)
        amended = notices["job"][notices["job"] != NONE]
        twin = twin._replace(trees=queue_trees(problem, rule, due, amended))
        return twin, run_replication(twin, rule, notices, usage, horizon)

    def _outcome(self, twin: Twin, orders: Orders, script: Script, usage: Usage, began: float) -> Outcome:
        jobs = job_outcomes(twin, orders)
        script.amend(jobs)
        whole, place = by_order(jobs, orders.first_lot) if self._catalogue.has_lots else (jobs, orders.first_lot)
        listed = place[orders.number[ints(list(self._listed_orders.values()))]]
        units = self._shop.scale.units
        dues = [None if due == NEVER else units(due) for due in whole.due[listed].tolist()]
        fates = zip(whole.fate[listed].tolist(), whole.left[listed].tolist(), strict=True)
        ends = [units(left) if fate == COMPLETED else None for fate, left in fates]
        figures = {} if self._orders_only else self._figures(twin, jobs, whole, usage, orders.has_inspections, began)
        return Outcome(figures, list(zip(self._listed_orders, dues, ends, strict=True)), "twin")

    def _figures(
        self, twin: Twin, jobs: Outcomes, orders: Outcomes, usage: Usage, has_inspections: bool, began: float
    ) -> dict[str, Any]:
        shop, warmup = self._shop, self._warmup
        since, until = observed_span(jobs.last_release, int(twin.clock["now"][0]), warmup)
        kpis = order_figures(shop, orders, since, until)
        kpis |= quality_figures(jobs, orders, warmup) if has_inspections else {}
        kpis |= named_figures(crew_loads(shop, usage, until - since), batch_fills(shop, twin, since, until))
        machines = as_shares(shop, dict(zip(shop.machine, usage.machine_ticks.tolist(), strict=True)), until - since)
        return figures_to_store(self._scenario, warmup, orders, kpis, machines, began)
