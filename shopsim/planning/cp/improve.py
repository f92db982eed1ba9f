"""CP-SAT's two jobs in a solve: proving the best schedule optimal, and improving parts of it."""

from dataclasses import replace
from typing import Any

import numpy as np

from shopsim.domain.clock import wall_time
from shopsim.planning.arrays import Flags, Table
from shopsim.planning.bounds import heads, latest_ends
from shopsim.planning.cp.model import Answer, Model
from shopsim.planning.cp.variables import Tuning
from shopsim.planning.incumbent import Incumbent
from shopsim.planning.plan import WAITING_COST, Plan
from shopsim.planning.problem import Problem
from shopsim.planning.search.searches import Search
from shopsim.planning.search.sketch import sketch_of
from shopsim.planning.twin.sequences import time_plan

_MOST_SEQUENCED = 100  # operations; a sequenced model has a literal for each pair that may share a machine
# Presolve has been seen to call feasible models infeasible, which here would be a false proof.
_PROOF = {
    "num_workers": 1,
    "cp_model_presolve": False,
    "use_overload_checker_in_cumulative": True,
    "use_timetable_edge_finding_in_cumulative": True,
}
_POLISH = {
    "num_workers": 1,
    "linearization_level": 0,
    "cp_model_probing_level": 0,
    "symmetry_level": 0,
    "transitive_precedences_work_limit": 0,
}


def adopt(incumbent: Incumbent, search: Search, answer: Answer) -> None:
    """Offer what the twin makes of CP-SAT's sequences, and what the search makes of their order.

    The search spreads work over identical machines, and repairs sequences that the plant cannot keep to.
    """
    if answer.timing is None:
        return
    incumbent.offer(time_plan(incumbent.problem, answer.timing))
    sketch = sketch_of(incumbent.problem, answer.timing, keep_machines=True, whole_jobs=search.style == "jobs")
    incumbent.offer(search.decode(sketch))


def _solve(incumbent: Incumbent, model: Model, search: Search, seconds: float, **parameters: Any) -> Answer:
    """Stops early if somebody else finds a better schedule."""
    own = incumbent.cost

    def found(answer: Answer) -> None:
        nonlocal own
        own = min(own, answer.cost or 0)
        adopt(incumbent, search, answer)

    with incumbent.stopping(model.stop, lambda: incumbent.cost < own):
        return model.solve(found, max_time_in_seconds=max(1e-3, min(seconds, incumbent.left)), **parameters)


def prove(incumbent: Incumbent, search: Search, seconds: float, seed: int) -> None:
    """Look for anything better than the best schedule. If there is nothing, that is optimal.

    The model's optimum may take longer in the plant, or not run at all. A small problem then goes on with a
    sequenced model, from which every such answer is excluded. That takes sequences to be all there is to decide, so
    it is not done with crews or batches.
    """
    problem, until = incumbent.problem, wall_time() + seconds
    excluded: list[Table] = []
    sequenced = False
    while not incumbent.over and (left := until - wall_time()) > 0:
        before = incumbent.cost
        model = Model(problem, _proof_tuning(incumbent, sequenced), excluded)
        level = int(not problem.stages["identical"].all())
        answer = _solve(incumbent, model, search, left, random_seed=seed, linearization_level=level, **_PROOF)
        if not excluded or _sequences_decide(problem):
            incumbent.raise_bound(before if answer.infeasible and before < WAITING_COST else min(answer.bound, before))
        if answer.infeasible:
            return
        if answer.timing is not None and answer.proved and answer.bound < incumbent.cost:
            if len(problem.P) > _MOST_SEQUENCED or len(problem.crews) or problem.has_batches:
                return
            excluded += [answer.timing] if sequenced else []
            sequenced = True
        elif incumbent.cost == before:
            return


def _proof_tuning(incumbent: Incumbent, sequenced: bool) -> Tuning:
    problem, best = incumbent.problem, incumbent.best
    upper = best.cost - 1 if best and best.cost < WAITING_COST else None
    latest = latest_ends(problem, best) - problem.makespan_only * (upper is not None)
    tuning = Tuning(None, heads(problem), latest, incumbent.bound, upper, lots_in_turn=True)
    return replace(tuning, pool=not sequenced, sequenced=sequenced)


def _sequences_decide(problem: Problem) -> bool:
    """Whether holding a job back can never help, so that excluding sequences which the twin has run loses nothing.

    It can help when it changes who gets a buffer place, or which shifts a no-wait route meets.
    """
    return not (problem.stages["places"] > 0).any() and not (problem.no_wait and len(problem.closed))


def polish(incumbent: Incumbent, search: Search, seconds: float, seed: int) -> None:
    """Large-neighbourhood search: free a part of the best schedule, as large as CP-SAT can finish in a moment."""
    problem, until = incumbent.problem, wall_time() + seconds
    random, size, earliest = np.random.default_rng(seed), 20.0, heads(problem)
    while not incumbent.over and (best := incumbent.best) and best.cost < WAITING_COST:
        if (left := until - wall_time()) <= 0:
            return
        loose = _neighbourhood(problem, best, int(size), random)
        tuning = Tuning(best.timing, earliest, latest_ends(problem, best), incumbent.bound, pool=True, loose=loose)
        answer = _solve(incumbent, Model(problem, tuning), search, min(left, 0.25), random_seed=seed, **_POLISH)
        size = float(np.clip(size * (1.2 if answer.proved else 0.8), 6, len(problem.P) + 6))


def _neighbourhood(problem: Problem, plan: Plan, size: int, random: np.random.Generator) -> Flags:
    """About `size` operations: those nearest to some moment, or whole jobs that run around it."""
    starts = plan.timing["start"]
    distance = np.abs(starts - random.choice(starts)) * random.uniform(1, 1.5, len(starts))
    if problem.blocking or random.random() < 0.5:
        nearest = np.minimum.reduceat(distance, problem.jobs["first"])
        distance = (nearest + starts.std() * random.random(len(nearest)) / 2)[problem.P["job"]]
    return distance <= np.sort(distance)[: max(2, size)][-1]
