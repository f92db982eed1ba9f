"""Whether routes cross between finite buffers, so that blocked jobs could wait for each other in a circle."""

from collections.abc import Iterable, Iterator, Sequence
from graphlib import CycleError, TopologicalSorter
from itertools import pairwise, permutations

from shopsim.domain.demand import Step
from shopsim.domain.job import Operation
from shopsim.domain.shop import Shop


class Crossing:
    """A job that blocks a machine makes one work centre wait for another. It takes a cycle of such waits."""

    def __init__(self, shop: Shop) -> None:
        self.found = False
        self._centre_of = shop.centre_of
        self._finite = {name for name in shop.stage if shop.places(name) is not None}
        self._waits_for: dict[int, set[int]] = {centre: set() for centre in shop.centre_of.values()}
        for product in shop.demand.products if shop.demand else ():
            self.add_route(product.route, shuffle=product.shuffle)

    def add_route(self, route: Sequence[Step | Operation], steps_done: int = 0, shuffle: bool = False) -> None:
        if self._finite and not self.found:
            self._add_moves(_moves(route, steps_done))
            self._add_moves(permutations([step.stage for step in route], 2) if shuffle else ())

    def _add_moves(self, moves: Iterable[tuple[str, str]]) -> None:
        waits = {(self._centre_of[origin], self._centre_of[stage]) for origin, stage in moves if stage in self._finite}
        if all(awaited in self._waits_for[centre] for centre, awaited in waits):
            return
        for centre, awaited in waits:
            self._waits_for[centre].add(awaited)
        try:
            TopologicalSorter(self._waits_for).prepare()
        except CycleError:
            self.found = True


def _moves(route: Sequence[Step | Operation], steps_done: int) -> Iterator[tuple[str, str]]:
    """From stage to stage: onward, and back and through the same steps again for rework."""
    stages = [step.stage for step in route]
    yield from pairwise(stages[steps_done:])
    for index, step in enumerate(route):
        if step.inspection and step.inspection.rework:
            yield from pairwise([step.stage, *stages[index - step.inspection.back : index + 1]])
