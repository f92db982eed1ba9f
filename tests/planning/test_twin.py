"""The twin against the SimPy plant, to the tick, on the same draws."""

import random
from itertools import islice

import numpy as np
import pytest

from shopsim import Dispatch, RunError, load_scenario
from shopsim.control.policy import control
from shopsim.control.rules.classic import Atcs
from shopsim.domain import events as ev
from shopsim.domain.distributions import lognormal_sigma
from shopsim.domain.scenario import Cancellation, Outage
from shopsim.journal.history import fold
from shopsim.journal.view import ShopView
from shopsim.planning.arrays import NEVER, NONE, ints, table
from shopsim.planning.build import ProblemBuilder
from shopsim.planning.plan import blank_timing
from shopsim.planning.situation import Situation
from shopsim.planning.twin import state
from shopsim.planning.twin.by_rule import TwinRule
from shopsim.planning.twin.rollout import FREE, run_by_rule
from shopsim.planning.twin.sequences import run_sequences
from shopsim.plant.draws import Draws
from shopsim.plant.lockstep import LockStep
from shopsim.plant.orders import draw_orders
from shopsim.plant.plant import Plant
from tests.shops import Script, mixed_shop

FAILURES = 500


class Pair:
    """A plant, and a twin that has been told its luck. All orders are known from the start."""

    def __init__(self, seed, **changes):
        document = mixed_shop(seed) | changes
        document["arrivals"]["notice"] = 10_000
        document["events"] = [event for event in document["events"] if "cancel" in event or "machine" in event]
        self.scenario = scenario = load_scenario(document)
        self.shop, self.plant, orders = scenario.shop, Plant(scenario, seed), list(draw_orders(scenario, seed))
        self.jobs = [order.job for order in orders]
        self.operations = [(job, step) for job in self.jobs for step in range(len(job.operations))]
        view = ShopView(self.shop)
        view.update([ev.Event(0, 0, ev.JOB_ANNOUNCED, job.id, detail=job) for job in self.jobs])
        situation = Situation(may_deadlock=view.may_deadlock)
        self.problem = ProblemBuilder(self.shop).build_for_twin(self.jobs, situation, closures=500)
        self.twin = state.make_twin(self.problem, self.luck(orders, Draws(seed)))

    def luck(self, orders, draws):
        number = {job.id: index for index, job in enumerate(self.jobs)}
        arrivals = [(number[job.id], job.release, NEVER if job.due is None else job.due) for job in self.jobs]
        cancellations = [(e.at, number[e.job]) for e in self.scenario.script if isinstance(e, Cancellation)]
        noise = [factor for order in orders for factor in order.noise or [1.0] * len(order.job.operations)]
        outages, wear = np.full((2, len(self.shop.machine), FAILURES + 2, 2), NEVER)
        for index, (name, machine) in enumerate(self.shop.machine.items()):
            own = [(e.at, e.length) for e in self.scenario.script if isinstance(e, Outage) and e.machine == name]
            if failing := machine.breakdowns:
                uptimes, repairs = (
                    ints(list(islice(draws.spells(distribution, self.shop.scale, stream, name), FAILURES)))
                    for distribution, stream in ((failing.between, "failure"), (failing.repair, "repair"))
                )
                if failing.clock == "busy":
                    wear[index, :FAILURES] = np.column_stack([uptimes, repairs])
                else:
                    own += zip((uptimes + repairs).cumsum() - repairs, repairs, strict=True)
            outages[index, : len(own)] = ints(sorted(own)).reshape(-1, 2)
        arrivals = table(state.Arrival, sorted(arrivals, key=lambda row: row[1]))
        cancellations = table(state.Cancellation, sorted(cancellations, key=lambda row: row[0]))
        return state.Luck(arrivals, np.array(noise), ints([]), outages, wear, cancellations)

    def assert_the_same_work_was_done(self):
        """Each finished operation's machine and times. One that still blocks has no time of leaving."""
        names, history = list(self.shop.machine), fold(self.shop, self.plant.journal)
        blocking = {(own.piece.job.id, own.piece.step) for own in self.plant.machines.values() if own.piece}
        in_twin = {}
        for (job, step), row in zip(self.operations, self.twin.timing, strict=True):
            if row["end"] != NONE:
                left = row["end" if (job.id, step + 1) in blocking else "left"]
                in_twin[job.id, step + 1] = (names[row["machine"]], row["taken"], row["start"], row["end"], left)
        assert in_twin == {(task.job, task.step): task[2:7] for task in history.tasks if task.done}


def random_sequences(pair, r):
    """Rows of M in an order that keeps every route. The less the jobs mingle, the rarer is a deadlock."""
    P, mingling = pair.problem.P, r.choice([0, 0, 1.5, 4, 20])
    places = r.sample(range(len(pair.jobs)), len(pair.jobs))
    keys = [place + key for place, job in zip(places, pair.jobs, strict=True) for key in lots(r, job, mingling)]
    timing = blank_timing(pair.problem)
    timing["option"] = [r.randrange(row["first_option"], row["end_option"]) for row in P]
    timing["start"] = [r.choice([0, r.randint(0, 60)]) for _ in P]
    return np.argsort(keys, kind="stable"), timing


def lots(r, job, spread):
    return sorted(r.uniform(0, spread) for _ in job.operations)


@pytest.mark.parametrize("seed", range(300))
def test_under_fixed_sequences_the_twin_is_the_plant(seed):
    pair = Pair(seed)
    order, timing = random_sequences(pair, random.Random(seed))
    names, commands = list(pair.shop.machine), []
    cancelled_at_once = {e.job for e in pair.scenario.script if isinstance(e, Cancellation) and e.at == 0}
    for row in order.tolist():
        (job, step), machine = pair.operations[row], pair.problem.M["machine"][timing["option"][row]]
        not_before = int(timing["start"][row]) if pair.shop.no_wait and step == 0 else 0
        if job.id not in cancelled_at_once:
            commands.append(Dispatch(job.id, job.operations[step].stage, names[machine], not_before, step + 1))
    try:
        control(LockStep(pair.plant), Script({0: commands}))
    except RunError as error:
        assert "cannot go on" in str(error)
    assert run_sequences(pair.twin, order, timing) == pair.plant.finished
    pair.assert_the_same_work_was_done()


@pytest.mark.parametrize("seed", range(300))
def test_under_a_rule_the_twin_is_the_plant(seed):
    pair, rule = Pair(seed, flow="standard"), Atcs(wait=[0, 1, 2, 0.5][seed % 4])
    control(LockStep(pair.plant), rule)
    operations = [job.operations[step] for job, step in pair.operations]
    base = [
        np.log(max(t, 0.5) / job.weight) for job, step in pair.operations for t in job.operations[step].times.values()
    ]
    twin_rule = TwinRule(
        base=np.array(base),
        mean_time=np.array([operation.mean_time for operation in operations]),
        work_after=np.array(
            [sum(own.mean_time for own in job.operations[k + 1 :]) for job, k in pair.operations], float
        ),
        setup_scale=np.array([rule.setup_scale(stage) for stage in pair.shop.stages], float),
        sigma=np.array([lognormal_sigma(stage.noise_cv) for stage in pair.shop.stages]),
        k=float(rule.k),
        lead=float(rule.lead),
        wait=float(rule.wait),
    )
    run_by_rule(pair.twin, twin_rule, np.full(len(pair.shop.machine), FREE))
    pair.assert_the_same_work_was_done()
