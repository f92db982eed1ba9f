"""The failures of one replication, as the twin takes them in."""

from typing import NamedTuple

import numpy as np

from shopsim.domain.scenario import Outage, Scenario
from shopsim.planning.arrays import NEVER, Ints, ints
from shopsim.planning.twin.state import Twin
from shopsim.plant.draws import Draws, numbered


class Failures(NamedTuple):
    """So many of each machine that has any. `Luck` explains the arrays."""

    outages: Ints
    wear: Ints
    known_until: int  # later outages are not listed

    def ran_out_in(self, twin: Twin) -> bool:
        return bool((twin.machines["failure"] == self.wear.shape[1]).any())


def draw_failures(scenario: Scenario, draws: Draws, count: int) -> Failures:
    shop, known_until = scenario.shop, NEVER
    scripted = [event for event in scenario.script if isinstance(event, Outage)]
    scripted += [Outage(0, name, machine.down_until) for name, machine in shop.machine.items() if machine.down_until]
    outages = np.full((len(shop.machine), count + len(scripted), 2), NEVER)
    wear = np.full((len(shop.machine), count, 2), NEVER)
    for number, (name, machine) in enumerate(shop.machine.items()):
        own = ints([(at, length) for at, target, length in scripted if target == name]).reshape(-1, 2)
        if machine.breakdowns:
            uptimes, repairs = draws.failures(name, machine.breakdowns, shop.scale, numbered(0, count))
            if machine.breakdowns.clock == "busy":
                wear[number, :, 0], wear[number, :, 1] = uptimes, repairs
            else:
                starts = (uptimes + repairs).cumsum() - repairs
                own, known_until = np.vstack([own, np.column_stack([starts, repairs])]), min(known_until, starts[-1])
        if len(own):
            outages[number, : len(own)] = own[own[:, 0].argsort()]
    return Failures(outages, wear, int(known_until))
