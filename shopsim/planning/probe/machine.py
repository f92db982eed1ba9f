"""`--method probe`: the six steps of the probe machine (Section 3.3 of the paper).

A test tube would form every aggregate at once. Here they are enumerated if they are few, and else sampled.
"""

import math
from collections.abc import Callable, Iterator, Sequence
from itertools import permutations, product
from typing import Literal

import numpy as np

from shopsim.domain.errors import InputError
from shopsim.planning.arrays import NEVER, NONE, Ints
from shopsim.planning.incumbent import Incumbent
from shopsim.planning.plan import blank_timing
from shopsim.planning.probe.join import Tubes, join, measure
from shopsim.planning.probe.libraries import build_libraries
from shopsim.planning.probe.sampling import Rings, Sampler
from shopsim.planning.twin.sequences import time_plan

Cut = Literal["longest", "any"]
Chain = tuple[int, ...]
Aggregate = dict[int, Chain]  # one stage: the operations of each machine
_MOST_PER_STAGE = 50_000
_MOST_JOINED = 30_000_000
_MOST_PROBES = 50_000_000
_BATCH_OPERATIONS = 1_000_000
_SAMPLES, _MIXTURES = 8, 100  # in a batch
_HOT, _COLD = 1, 0.2  # in units of a typical delay's cost


class ProbeMachine:
    def __init__(self, incumbent: Incumbent, load_slack: int, cut: Cut | None, seed: int) -> None:
        self._incumbent = incumbent
        self._problem = problem = incumbent.problem
        if not problem.is_flow_shop:
            raise InputError(
                "the probe machine is for flow shops, in which jobs pass the stages once and in order, "
                "and no machine serves two; use --method auto"
            )
        if problem.setup.size or len(problem.closed) or problem.P["transport"].any() or problem.has_buffers:
            raise InputError("the probe machine knows no setups, buffers, calendars or transport; use --method auto")
        if problem.is_coupled:
            raise InputError("the probe machine knows no crews, batches or assemblies; use --method auto")
        if len(problem.begun):
            raise InputError("the probe machine knows no work that is running already; use --method auto")
        if len(problem.jobs) ** 2 * len(problem.machines) > _MOST_PROBES:
            raise InputError(f"the probe library Y_M would exceed {_MOST_PROBES // 2:,} probes; use --method auto")
        self._libraries = build_libraries(problem)
        self._stages: list[list[int]] = [[] for _ in range(len(problem.stages))]
        for t, _, stage in self._libraries.X_J:
            self._stages[stage - 1].append(t)
        self._limits = [
            math.ceil(len(ts) / max(1, len({m for t in ts for m in self._libraries.Y_S[t]}))) + load_slack
            for ts in self._stages
        ]
        self._cut = cut or ("any" if problem.no_wait else "longest")
        self._seed = seed
        self._batch = max(1, _BATCH_OPERATIONS // len(problem.P))
        self._lossless = True  # neither filter nor cut has removed an order of operations
        numbers = [t for t, _, _ in self._libraries.X_J]
        row_of = {t: row for row, t in enumerate(numbers)}
        self._before = np.full(len(numbers), NONE)
        for before, after in self._libraries.Y_J:
            self._before[row_of[after]] = row_of[before]
        # The row of M for an operation's number and a machine's.
        self._option = {(numbers[t], machine + 1): row for row, (t, machine, _) in enumerate(problem.M.tolist())}
        self.facts: dict[str, object] = {**self._libraries.sizes(), "enumerated": False, "joined": 0}
        self._joined = 0

    def workers(self) -> list[Callable[[], None]]:
        return [self._run]

    def _run(self) -> None:
        if all(self._count(stage) <= _MOST_PER_STAGE for stage in self._stages):
            aggregates = [list(self._all_aggregates(stage)) for stage in range(len(self._stages))]
            if math.prod(map(len, aggregates)) <= _MOST_JOINED:
                return self._enumerate(aggregates)
        return self._sample()

    def _enumerate(self, aggregates: list[list[Aggregate]]) -> None:
        incumbent, tubes, shape = self._incumbent, self._tubes(aggregates), tuple(map(len, aggregates))
        total = math.prod(shape)
        while self._joined < total and not incumbent.over:
            numbers = np.arange(self._joined, min(total, self._joined + self._batch))
            self._detect(tubes, np.column_stack(np.unravel_index(numbers, shape)))
        self.facts["enumerated"] = self._joined == total
        if self._joined == total and self._lossless and incumbent.best:
            incumbent.raise_bound(incumbent.cost)

    def _sample(self) -> None:
        """Each batch is drawn near one of the shortest of the batch before, and ever more surely near the shortest."""
        incumbent, sampler = self._incumbent, Sampler(self._libraries, self._stages, self._limits, self._seed)
        random, unit = np.random.default_rng(self._seed), self._problem.typical_delay_cost()
        present: list[Aggregate] | None = None
        while not incumbent.over:
            drawn = [sampler.near(present) if present else sampler.afresh() for _ in range(_SAMPLES)]
            aggregates = [self._passed(stage, drawn, present) for stage in range(len(self._stages))]
            if all(aggregates):
                picks = self._picks([len(own) for own in aggregates], random)
                picks = picks[picks.any(axis=1)] if present else picks  # so that it moves on
                costs = self._detect(self._tubes(aggregates), picks)
                if costs.min() < NEVER:
                    temperature = unit * _COLD * (_HOT / _COLD) ** incumbent.share_left
                    pick = picks[np.argmin(costs - costs.min() - temperature * random.gumbel(size=len(costs)))]
                    present = [own[index] for own, index in zip(aggregates, pick, strict=True)]

    def _passed(self, stage: int, drawn: list[list[Rings]], present: list[Aggregate] | None) -> list[Aggregate]:
        """Steps 3 and 4 for a stage's samples. The present aggregate comes first, and stands in for any that fails."""
        kept, passed = [present[stage]] if present else [], []
        for rings in (sample[stage] for sample in drawn):
            if self._passes_filter(stage, rings):
                passed.append({machine: self._cuts(machine, tuple(ring))[0] for machine, ring in rings.items()})
            else:
                passed += kept
        return kept + passed

    def _picks(self, counts: list[int], random: np.random.Generator) -> Ints:
        """What step 5 joins: each sample whole, and mixtures of a few samples with the present aggregates."""
        whole = np.arange(max(counts))[:, None] % counts
        shape = min(_MIXTURES, self._batch), len(counts)
        samples = random.integers(max(counts), size=(shape[0], 2))
        mixed = np.take_along_axis(samples, random.integers(2, size=shape), axis=1) * (random.random(shape) < 0.6)
        return np.vstack([whole, mixed % counts])

    def _count(self, operations: list[int]) -> int:
        """How many ways there are to put the operations in order on their machines, at most."""
        return math.prod(len(self._libraries.Y_S[t]) + placed for placed, t in enumerate(operations[:20]))

    def _all_aggregates(self, stage: int) -> Iterator[Aggregate]:
        operations = self._stages[stage]
        for machines in product(*(self._libraries.Y_S[t] for t in operations)):  # step 1
            groups = _grouped(operations, machines)
            if not self._passes_filter(stage, groups):
                self._lossless = False
                continue
            cuts = [[chain for ring in _rings(ts) for chain in self._cuts(m, ring)] for m, ts in groups.items()]
            for chains in product(*cuts):
                yield dict(zip(groups, chains, strict=True))

    def _passes_filter(self, stage: int, groups: Rings) -> bool:
        """Step 3: no machine has more than an even share of the stage's operations plus the slack."""
        return all(len(operations) <= self._limits[stage] for operations in groups.values())

    def _cuts(self, machine: int, ring: Chain) -> list[Chain]:
        """Step 4: the chains that a ring opens into at its longest link, or at any."""
        places: Sequence[int] = range(len(ring))
        if self._cut == "longest":
            row, length = self._libraries.Y_M[machine]
            links = [length[row[ring[place - 1]], row[ring[place]]] for place in places]
            longest = max(links)
            places = [place for place in places if links[place] == longest]
            self._lossless &= len(places) == len(ring)
        return [ring[place:] + ring[:place] for place in places]

    def _tubes(self, aggregates: Sequence[Sequence[Aggregate]]) -> Tubes:
        jobs = len(self._problem.jobs)
        chains = np.full((len(aggregates), max(1, *map(len, aggregates)), jobs), NONE)
        for stage, own in enumerate(aggregates):
            for index, aggregate in enumerate(own):
                options = [self._option[t, machine] for machine, chain in aggregate.items() for t in chain]
                chains[stage, index, : len(options)] = options
        start, end = np.zeros((2, len(self._before)), np.int64)
        return Tubes(chains, self._before, start, end, np.zeros(jobs, np.int64))

    def _detect(self, tubes: Tubes, picks: Ints) -> Ints:
        """Step 6: offer the shortest that the plant can run, and return all costs.

        In no-wait flow, operations of no length can deadlock.
        """
        self.facts["joined"] = self._joined = self._joined + len(picks)
        costs = np.zeros(len(picks), np.int64)
        measure(self._problem, tubes, picks, costs)
        better = np.flatnonzero(costs < self._incumbent.cost)
        for row in better[costs[better].argsort(kind="stable")].tolist():
            if costs[row] >= self._incumbent.cost:
                break
            self._offer(tubes, picks[row])
        return costs

    def _offer(self, tubes: Tubes, pick: Ints) -> None:
        problem, timing = self._problem, blank_timing(self._problem)
        join(problem, tubes, pick)
        options = tubes.chains[range(len(pick)), pick].ravel()
        options = options[options != NONE]
        operations = problem.M["operation"][options]
        timing["option"][operations], timing["rank"][operations] = options, np.arange(len(options))
        timing["start"] = tubes.start
        self._incumbent.offer(time_plan(problem, timing))


def _grouped(operations: list[int], machines: Sequence[int]) -> Rings:
    groups: Rings = {}
    for t, machine in zip(operations, machines, strict=True):
        groups.setdefault(machine, []).append(t)
    return groups


def _rings(operations: list[int]) -> Iterator[Chain]:
    """Step 2: every ring of a machine's operations, in both of its directions."""
    return ((operations[0], *others) for others in permutations(operations[1:]))
