"""Changing only what happens after a time changes no command before it."""

import pytest

from shopsim import load_scenario
from shopsim.control.policy import control
from shopsim.control.spec import make_policy
from shopsim.domain import events as ev
from shopsim.plant import order_desk
from shopsim.plant.lockstep import LockStep
from shopsim.plant.orders import draw_orders
from shopsim.plant.plant import Plant
from tests.shops import DEMO, EVERY_POLICY

CUT = 1500  # ticks: minute 150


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


@pytest.mark.parametrize("spec", EVERY_POLICY)
def test_policies_cannot_see_the_future(spec, monkeypatch):
    one, journal = commands_of(spec, monkeypatch, None)
    other, _ = commands_of(spec, monkeypatch, journal)
    past = [entry for entry in one if entry[0] <= CUT]
    assert sum(len(commands) for _, commands in past) > 10
    assert [entry for entry in other if entry[0] <= CUT] == past
    assert other != one
