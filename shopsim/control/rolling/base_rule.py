"""The rule that proposes candidates to roll out, and that decides everything inside a roll-out."""

import math

from shopsim.control.rolling.options import mean_noise
from shopsim.control.rules.classic import Atcs
from shopsim.domain.shop import Objective, Shop
from shopsim.journal.states import JobView, MachineView
from shopsim.journal.view import ShopView

LATER_WORK = 0.1  # for flow time: the share of a job's later work that counts like its time here


class ShortWork(Atcs):
    """For flow time: the shortest operation first, with some regard to the work after it and to setups."""

    def urgency(self, job: JobView, machine: MachineView, view: ShopView) -> float:
        return math.log(max(0.5, job.operation.times[machine.name] + LATER_WORK * job.work_after))


def base_rule(shop: Shop, objective: Objective) -> Atcs:
    """The more times scatter, the less a due date should decide."""
    kind = ShortWork if objective == "flow-time" else Atcs
    return kind(k=1 + 4 * mean_noise(shop) ** 1.2, lead=1, wait=2)
