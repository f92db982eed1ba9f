"""CP-SAT's two jobs in a solve: proving the best schedule optimal, and improving parts of it."""

import time
from typing import Any

import numpy as np

from shopsim.planning.bounds import heads, latest_ends
from shopsim.planning.by_job import WAITING_COST
from shopsim.planning.cp_model import Answer, Model
from shopsim.planning.cp_variables import Tuning
from shopsim.planning.kernel import Flags
from shopsim.planning.problem import Plan, Problem, cost_of
from shopsim.planning.race import Race
from shopsim.planning.search import Search

# Presolve has been seen to call feasible models infeasible, which here would be a false proof.
_PROOF = {
    "num_workers": 1,
    "cp_model_presolve": False,
    "use_overload_checker_in_cumulative": True,
    "use_timetable_edge_finding_in_cumulative": True,
}


def adopt(race: Race, search: Search, answer: Answer) -> None:
    """Offer CP-SAT's schedule re-timed. Jobs that overtake each other may be lost in that, so then also as it is."""
    if answer.timing is None:
        return
    retimed = search.retimed(answer.timing)
    race.offer(retimed)
    cost = cost_of(race.problem, answer.timing)
    if cost < retimed.cost and cost <= race.cost and race.valid(answer.timing):
        race.offer(Plan(cost, answer.timing))


def _solve(race: Race, model: Model, search: Search, seconds: float, ceiling: int, **parameters: Any) -> Answer:
    """Stops early if somebody else gets below `ceiling`."""
    own = [ceiling]

    def found(answer: Answer) -> None:
        own[0] = min(own[0], answer.cost or 0)
        adopt(race, search, answer)

    race.brakes[model.stop] = lambda: race.cost < own[0]
    try:
        return model.solve(found, max_time_in_seconds=max(1e-3, min(seconds, race.left)), **parameters)
    finally:
        del race.brakes[model.stop]


def prove(race: Race, search: Search, seconds: float, seed: int) -> None:
    """Look for anything better than the best schedule. If there is nothing, that is optimal."""
    problem, until = race.problem, time.monotonic() + seconds
    while not race.over and race.best and (left := until - time.monotonic()) > 0:
        best = race.best
        upper = best.cost - 1 if best.cost < WAITING_COST else None
        latest = latest_ends(problem, best) - problem.makespan_only * (upper is not None)
        model = Model(problem, Tuning(None, heads(problem), latest, race.bound, upper, pool=True))
        level = int(not problem.alike.all())
        answer = _solve(race, model, search, left, best.cost, random_seed=seed, linearization_level=level, **_PROOF)
        race.raise_bound(best.cost if answer.infeasible and upper is not None else min(answer.bound, best.cost))
        if race.cost == best.cost:
            return


def polish(race: Race, search: Search, seconds: float, seed: int) -> None:
    """Large-neighbourhood search: free a part of the best schedule, as large as CP-SAT can finish in a moment."""
    problem, until = race.problem, time.monotonic() + seconds
    random, size, earliest = np.random.default_rng(seed), 20.0, heads(problem)
    while not race.over and race.best and race.cost < WAITING_COST and (left := until - time.monotonic()) > 0:
        best = race.best
        loose = _neighbourhood(problem, best, int(size), random)
        model = Model(
            problem, Tuning(best.timing, earliest, latest_ends(problem, best), race.bound, pool=True, loose=loose)
        )
        settings = {"num_workers": 1, "linearization_level": 0, "cp_model_probing_level": 0, "symmetry_level": 0}
        answer = _solve(race, model, search, min(left, 0.25), best.cost, random_seed=seed, **settings)
        finished = answer.cost is not None and answer.bound >= answer.cost
        size = float(np.clip(size * (1.2 if finished else 0.8), 6, problem.visits.sum() + 6))


def _neighbourhood(problem: Problem, plan: Plan, size: int, random: np.random.Generator) -> Flags:
    """About `size` operations: those nearest to some moment, or whole jobs that run around it."""
    starts, visits = plan.timing.start, problem.visits
    distance = np.abs(starts - random.choice(starts[visits])) * random.uniform(1, 1.5, starts.shape)
    if problem.blocking or random.random() < 0.5:
        nearest = (
            np.where(visits, distance, np.inf).min(axis=1) + starts[visits].std() * random.random(problem.jobs) / 2
        )
        distance = np.broadcast_to(nearest[:, None], starts.shape)
    return visits & (distance <= np.sort(distance[visits])[: max(2, size)][-1])
