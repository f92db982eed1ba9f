"""The bottleneck of each cell of a study: the one that `check` names, unless the runs show another."""

from typing import NamedTuple

import numpy as np

from shopsim.inputs.capacity.loads import Capacity, Limit
from shopsim.report.labels import resource_name
from shopsim.study.analysis import Analysis

_CLEARLY_BUSIER = 0.05


class Bottleneck(NamedTuple):
    name: str
    busy: float  # the share of the time in which it could work that it does
    on_paper: str  # the name that `check` gives

    @property
    def sentence(self) -> str:
        found = f"The bottleneck is {self.name}, at {self.busy:.0%} of what it could do."
        return found if self.name == self.on_paper else f"{found} On mean times it would be {self.on_paper}."


def bottlenecks(analysis: Analysis) -> list[Bottleneck | None]:
    """None for a cell without work or without replications."""
    scenarios = {id(cell.scenario): cell.scenario for cell in analysis.cells}
    limits = {key: Capacity(scenario).limits() for key, scenario in scenarios.items()}
    return [_bottleneck(analysis, index, limits[id(cell.scenario)]) for index, cell in enumerate(analysis.cells)]


def _bottleneck(analysis: Analysis, cell: int, limits: list[Limit]) -> Bottleneck | None:
    if not limits or not analysis.states[cell]:
        return None
    shop = analysis.cells[cell].scenario.shop
    busy = {resource_name(shop, limit.machines, limit.crew): _busy(analysis, cell, limit) for limit in limits}
    on_paper, busiest = next(iter(busy)), max(busy, key=busy.__getitem__)
    name = busiest if busy[busiest] > busy[on_paper] + _CLEARLY_BUSIER else on_paper
    return Bottleneck(name, busy[name], on_paper)


def _busy(analysis: Analysis, cell: int, limit: Limit) -> float:
    """A batch counts as far as it is full."""
    if limit.crew:
        return analysis.level(cell, f"crew_load.{limit.crew}").mean or 0
    stages = analysis.cells[cell].scenario.shop.stages_of[limit.machines[0]]
    fill = max(analysis.level(cell, f"batch_fill.{stage.name}").mean or 1 for stage in stages)
    busy, setup, _, down, off_shift, *_ = np.mean([analysis.states[cell][name] for name in limit.machines], axis=0)
    return float(fill * (busy + setup) / max(1e-9, 1 - down - off_shift))
