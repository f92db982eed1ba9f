"""Changing only what happens after a time changes no command before it."""

import pytest

from shopsim import load_scenario
from shopsim.control.policy import control
from shopsim.control.spec import make_policy
from shopsim.domain import events as ev
from shopsim.plant import order_desk
from shopsim.plant.lockstep import LockStep
from shopsim.plant.orders import draw_orders
from shopsim.plant.passes import Passes
from shopsim.plant.plant import Plant
from tests.shops import DEMO, EVERY_POLICY, QUICK, RE_ENTRANT

CUT = 1500  # ticks: minute 150
LATER_CUT = 1000
DRAWN = Passes.failure


def commands_of(spec, monkeypatch, other_future):
    """The other future has a longer repair, a cancellation, other orders and other actual times."""
    events = [{"at": 140, "machine": "G1", "down_for": 90 if other_future else 15}]
    events += [{"at": 151, "cancel": "order-9"}] if other_future else []
    scenario = load_scenario(DEMO, {"arrivals.count": 24, "events": events})
    orders = list(draw_orders(scenario, 5))
    if other_future:
        unfinished = {(e.job, e.stage) for e in other_future if e.kind == ev.FINISHED and e.time > CUT}
        for index, order in enumerate(orders):
            noise = [
                factor * (2 if (order.job.id, operation.stage) in unfinished else 1)
                for operation, factor in zip(order.job.operations, order.noise, strict=True)
            ]
            job = order.job._replace(weight=7) if order.announced > CUT else order.job
            orders[index] = order._replace(job=job, noise=noise)
    monkeypatch.setattr(order_desk, "draw_orders", lambda *_: iter(orders))
    policy, sent = make_policy(spec), []

    class Recorder:
        def decide(self, view):
            sent.append((view.now, list(policy.decide(view))))
            return sent[-1][1]

    control(LockStep(plant := Plant(scenario, 5)), Recorder())
    return sent, plant.journal


@pytest.mark.parametrize("spec", [*EVERY_POLICY, "rolling:freeze=20", "atcs:freeze=20"])
def test_policies_cannot_see_the_future(spec, monkeypatch):
    one, journal = commands_of(spec, monkeypatch, None)
    other, _ = commands_of(spec, monkeypatch, journal)
    past = [entry for entry in one if entry[0] <= CUT]
    assert sum(len(commands) for _, commands in past) > 10
    assert [entry for entry in other if entry[0] <= CUT] == past
    assert other != one


def commands_with_inspections(spec, monkeypatch, other_future):
    """In the other future, every inspection that ends after the cut has the opposite outcome."""
    plant, policy, sent = Plant(load_scenario(RE_ENTRANT, {"arrivals.count": 9}), 1), make_policy(spec), []

    def failure(passes, index, repeat):
        found = DRAWN(passes, index, repeat)
        if other_future and plant.floor.now > LATER_CUT and passes._steps[index].inspection and not repeat:
            return None if found else "rework"
        return found

    class Recorder:
        def decide(self, view):
            sent.append((view.now, list(policy.decide(view))))
            return sent[-1][1]

    monkeypatch.setattr(Passes, "failure", failure)
    control(LockStep(plant), Recorder())
    return sent


@pytest.mark.parametrize("spec", ["atcs:min_batch=2", "atcs:freeze=30", QUICK + ",freeze=30", "lookahead", "ipmmpo"])
def test_nor_the_outcome_of_an_inspection(spec, monkeypatch):
    one, other = (commands_with_inspections(spec, monkeypatch, future) for future in (False, True))
    past = [entry for entry in one if entry[0] <= LATER_CUT]
    assert any(command[1:2] == ("inspection",) for _, commands in past for command in commands)
    assert [entry for entry in other if entry[0] <= LATER_CUT] == past and other != one
