"""What the plant assumes of SimPy's internals."""

import simpy

from shopsim.plant.clock import Moment, Phase, agenda


def test_within_a_tick_timeouts_come_first_and_then_the_phases_in_order():
    env, happened = simpy.Environment(), []
    events = {"start": Moment(env, Phase.START, 5), "failure": Moment(env, Phase.FAILURE, 5), "end": env.timeout(5)}
    for name, event in events.items():
        event.callbacks.append(lambda _, name=name: happened.append(name))
    queue = agenda(env)
    assert queue[0][0] == env.peek() == 5
    env.run()
    assert happened == ["end", "failure", "start"] and not queue
