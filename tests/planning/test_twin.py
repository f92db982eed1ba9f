"""The twin against the SimPy plant, to the tick, on the same draws."""

import random

import numpy as np
import pytest

from shopsim import Dispatch, RunError, load_scenario
from shopsim.control.policy import control
from shopsim.control.rules.classic import Atcs, mean_setup
from shopsim.domain import events as ev
from shopsim.domain.distributions import lognormal_sigma
from shopsim.domain.scenario import Cancellation, Outage
from shopsim.journal.fold import fold
from shopsim.journal.view import ShopView
from shopsim.planning.arrays import NEVER, NONE, ints, table
from shopsim.planning.build import ProblemBuilder
from shopsim.planning.plan import blank_timing
from shopsim.planning.situation import Situation
from shopsim.planning.twin import state
from shopsim.planning.twin.priority import OperationTerms, RuleWeights, TwinRule
from shopsim.planning.twin.rollout import run_by_rule
from shopsim.planning.twin.sequences import run_sequences
from shopsim.plant.draws import Draws, numbered
from shopsim.plant.lockstep import LockStep
from shopsim.plant.orders import draw_orders
from shopsim.plant.plant import Plant
from tests.shops import Script, coupled_shop, mixed_shop

FAILURES = 500
PASSES = 40
VERDICTS = {None: state.PASSED, "rework": state.REWORK, "scrap": state.SCRAP}
SHOPS = [*((mixed_shop, seed) for seed in range(200)), *((coupled_shop, seed) for seed in range(200))]


class Pair:
    """A plant, and a twin that has been told its luck. All orders are known from the start."""

    def __init__(self, make_shop, seed, **changes):
        document = make_shop(seed) | changes
        document["arrivals"]["notice"] = 10_000
        document["events"] = [event for event in document["events"] if "cancel" in event or "machine" in event]
        for event in document["events"]:  # a job that is cancelled at once could not be dispatched
            event["at"] = max(event["at"], int("cancel" in event))
        self.scenario = scenario = load_scenario(document)
        self.shop, self.plant, orders = scenario.shop, Plant(scenario, seed), list(draw_orders(scenario, seed))
        self.jobs = [order.job for order in orders]
        self.operations = [(job, step) for job in self.jobs for step in range(len(job.operations))]
        self.view = view = ShopView(self.shop)
        view.update([ev.Event(0, 0, ev.JOB_ANNOUNCED, job.id, detail=job) for job in self.jobs])
        situation = Situation(may_deadlock=view.may_deadlock)
        builder = ProblemBuilder(self.shop)
        self.problem = builder.with_inspections(builder.build_for_twin(self.jobs, situation, closures=500), self.jobs)
        self.twin = state.make_twin(self.problem, self.luck(orders, Draws(seed)))

    def luck(self, orders, draws):
        number = {job.id: index for index, job in enumerate(self.jobs)}
        urgent = [self.view.jobs[job.id].job for job in self.jobs]
        arrivals = [(number[job.id], job.release, NEVER if job.due is None else job.due) for job in urgent]
        cancellations = [(e.at, number[e.job]) for e in self.scenario.script if isinstance(e, Cancellation)]
        noise = [factor for order in orders for factor in order.noise or [1.0] * len(order.job.operations)]
        outages, wear = np.full((2, len(self.shop.machine), FAILURES + 2, 2), NEVER)
        for index, (name, machine) in enumerate(self.shop.machine.items()):
            own = [(e.at, e.length) for e in self.scenario.script if isinstance(e, Outage) and e.machine == name]
            if failing := machine.breakdowns:
                uptimes, repairs = draws.failures(name, failing, self.shop.scale, numbered(0, FAILURES))
                if failing.clock == "busy":
                    wear[index, :FAILURES] = np.column_stack([uptimes, repairs])
                else:
                    own += zip((uptimes + repairs).cumsum() - repairs, repairs, strict=True)
            outages[index, : len(own)] = ints(sorted(own)).reshape(-1, 2)
        arrivals = table(state.Arrival, sorted(arrivals, key=lambda row: row[1]))
        cancellations = table(state.Cancellation, sorted(cancellations, key=lambda row: row[0]))
        return state.Luck(arrivals, np.array(noise), ints([]), outages, wear, cancellations, *self.passes(orders))

    def passes(self, orders):
        verdicts, noise = np.zeros((len(self.operations), PASSES), np.int64), np.ones((len(self.operations), PASSES))
        steps = [(order.passes, step) for order in orders for step in range(len(order.job.operations))]
        for row, (passes, step) in enumerate(steps):
            for repeat in range(PASSES if passes else 0):
                verdicts[row, repeat], noise[row, repeat] = (
                    VERDICTS[passes.failure(step, repeat)],
                    passes.noise(step, repeat),
                )
        return verdicts, noise

    def assert_the_same_work_was_done(self):
        """Each finished operation's machine and times, in its last pass. One that still blocks has not left."""
        names, history = list(self.shop.machine), fold(self.shop, self.plant.journal)
        last_step = {task.job: task.step for task in history.tasks}
        blocking = {
            (piece.job.id, last_step[piece.job.id]) for own in self.plant.machines.values() for piece in own.pieces
        }
        in_twin = {}
        for (job, step), row in zip(self.operations, self.twin.timing, strict=True):
            if row["end"] != NONE:
                left = row["end" if (job.id, step + 1) in blocking else "left"]
                in_twin[job.id, step + 1] = (names[row["machine"]], row["taken"], row["start"], row["end"], left)
        in_plant = {(task.job, task.step): task[2:7] for task in history.tasks if task.done and stands(task, history)}
        assert in_twin == in_plant
        gone = {job.id: row["completion"] for job, row in zip(self.jobs, self.twin.jobs, strict=True) if row["gone"]}
        assert gone == history.departures


def stands(task, history):
    """Whether no rework has asked for its step since."""
    return not any(
        own.step <= task.step <= own.failed_step for own in history.reworks.get(task.job, ())[task.reworks :]
    )


class FirstTerms(Atcs):
    """The twin does not take back what a part has inherited, when its assembly is cancelled."""

    def __init__(self, terms, wait):
        super().__init__(wait=wait)
        self.terms = terms

    def priority(self, job, machine, view):
        present, first = job.job, self.terms[job.job.id].job
        job.job = present._replace(due=first.due, weight=first.weight)
        try:
            return super().priority(job, machine, view)
        finally:
            job.job = present


def random_sequences(pair, r):
    """Rows of M in an order that keeps every route. The less the jobs mingle, the rarer is a deadlock."""
    P, mingling = pair.problem.P, r.choice([0, 0, 1.5, 4, 20])
    places = r.sample(range(len(pair.jobs)), len(pair.jobs))
    for assembly in pair.problem.assemblies():
        places[assembly] = max(places[assembly], *(places[part] + 1 for part in pair.problem.parts_of(assembly)))
    keys = [place + key for place, job in zip(places, pair.jobs, strict=True) for key in lots(r, job, mingling)]
    timing = blank_timing(pair.problem)
    timing["option"] = [r.randrange(row["first_option"], row["end_option"]) for row in P]
    timing["start"] = timing["taken"] = [r.choice([0, r.randint(0, 60)]) for _ in P]
    return np.argsort(keys, kind="stable"), timing


def lots(r, job, spread):
    return sorted(r.uniform(0, spread) for _ in job.operations)


def commands_for(pair, order, timing, r):
    """Most operations that can join the batch before them do, which is also noted in `timing`."""
    names, commands, last_batch = list(pair.shop.machine), [], {}
    for row in order.tolist():
        (job, step), machine = pair.operations[row], names[pair.problem.M["machine"][timing["option"][row]]]
        stage = pair.shop.stage[job.operations[step].stage]
        kind, batch = last_batch.get(machine, (None, []))
        joins = kind == (stage, job.family(step)) and len(batch) < stage.batch and job not in batch and r.random() < 0.7
        timing["joins"][row], last_batch[machine] = joins, ((stage, job.family(step)), [*batch * joins, job])
        not_before = int(timing["start"][row]) if stage.crew or (pair.shop.no_wait and step == 0) else 0
        commands.append(Dispatch(job.id, stage.name, machine, not_before, step + 1, joins))
    return commands


@pytest.mark.parametrize(("make_shop", "seed"), SHOPS)
def test_under_fixed_sequences_the_twin_is_the_plant(make_shop, seed):
    pair, r = Pair(make_shop, seed), random.Random(seed)
    order, timing = random_sequences(pair, r)
    commands = commands_for(pair, order, timing, r)
    try:
        control(LockStep(pair.plant), Script({0: commands}))
    except RunError as error:
        assert "cannot go on" in str(error)
    assert run_sequences(pair.twin, order, timing) == pair.plant.finished
    pair.assert_the_same_work_was_done()


@pytest.mark.parametrize(("make_shop", "seed"), SHOPS)
def test_under_a_rule_the_twin_is_the_plant(make_shop, seed):
    pair = Pair(make_shop, seed, flow="standard")
    rule = FirstTerms(pair.view.jobs, wait=[0, 1, 2, 0.5][seed % 4])
    control(LockStep(pair.plant), rule)
    operations = [job.operations[step] for job, step in pair.operations]
    base = [
        np.log(max(t, 0.5) / pair.view.jobs[job.id].job.weight)
        for job, step in pair.operations
        for t in job.operations[step].times.values()
    ]
    work_after = [sum(own.mean_time for own in job.operations[k + 1 :]) for job, k in pair.operations]
    terms = [
        (own.mean_time, 0, 0, after, 0, 0, 0, NEVER, NONE) for own, after in zip(operations, work_after, strict=True)
    ]
    twin_rule = TwinRule(
        weights=table(RuleWeights, [RuleWeights(rule.k, rule.lead, rule.k2, rule.wait)]),
        base=np.array(base),
        operations=table(OperationTerms, terms),
        mean_time=1.0,
        mean_setup=np.array([mean_setup(stage) for stage in pair.shop.stages], float),
        sigma=np.array([lognormal_sigma(stage.noise_cv) for stage in pair.shop.stages]),
        hours=np.zeros((0, 2)),
    )
    run_by_rule(pair.twin, twin_rule)
    pair.assert_the_same_work_was_done()
