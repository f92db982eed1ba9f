"""The policy's picture of what may come, as the arrays of a roll-out.

It is drawn from the shop's distributions with the policy's own random stream, never from the plant's.
"""

import math
from collections.abc import Mapping, Sequence
from itertools import accumulate, islice, pairwise
from typing import Any

import numpy as np

from shopsim.domain.demand import Demand
from shopsim.domain.distributions import Distribution, Floats, constant
from shopsim.domain.job import Job, Operation
from shopsim.domain.shop import Objective, Shop
from shopsim.journal.states import JobView, MachineView
from shopsim.journal.view import ShopView
from shopsim.planning.futures import OUTAGES, QUANTILES, Future, Layout, Orders, Present
from shopsim.planning.kernel import NEVER, Ints, stream
from shopsim.planning.rollout import Floor, Steering, World
from shopsim.planning.translate import closure_arrays, setup_matrix

_TYPICAL_ORDERS = 400
_CLOSURES = 200
_GRID = (np.arange(QUANTILES) + 0.5) / QUANTILES


def typical_orders(shop: Shop, demand: Demand, random: np.random.Generator) -> list[Job]:
    """Each one's release is the time since the order before, and its due date counts from its release."""

    def sample(distribution: Distribution, count: int = _TYPICAL_ORDERS) -> Floats:
        return distribution.quantile((random.permutation(count) + 0.5) / count)

    ticks, routes = shop.scale.ticks, []
    for product, count in zip(demand.products, np.bincount(sample(demand.mix).astype(int)).tolist(), strict=False):
        columns = []
        for stage, time in product.route if count else ():
            if isinstance(time, Distribution):
                drawn = dict.fromkeys((machine.name for machine in shop.stage[stage].machines), sample(time, count))
            else:
                drawn = {machine: sample(own, count) for machine, own in time.items()}
            columns.append([Operation(stage, {m: ticks(own[i]) for m, own in drawn.items()}) for i in range(count)])
        routes += [(product.name, route) for route in zip(*columns, strict=True)]
    factors = sample(demand.due_factor) if demand.due_factor else [None] * len(routes)
    return [
        Job("", route, ticks(gap), None if f is None else round(f * sum(op.mean_time for op in route)), weight, name)
        for (name, route), gap, weight, f in zip(
            routes, sample(demand.between), sample(demand.weight), factors, strict=True
        )
    ]


class Forecast:
    def __init__(self, shop: Shop, objective: Objective, rows: int, unseen: int, seed: int) -> None:
        """It has room for `rows` jobs of the shop. Each future adds `unseen` orders, if the shop has random ones."""
        self._shop = shop
        self._objective = objective
        self._typical = rows
        self._unseen = unseen if shop.demand else 0
        self._random = stream(seed)
        self._machine_at = {name: index for index, name in enumerate(shop.machine)}
        self._stage_at = {name: index for index, name in enumerate(shop.stage)}
        self._products: dict[str | None, int] = {None: -1}
        pool = typical_orders(shop, shop.demand, np.random.default_rng(seed)) if shop.demand else []
        r, s, m = rows + len(pool), len(shop.stages), len(shop.machine)
        shapes = ((r, m), (r, m), (r, s), (r, s), (r, s), (r, s), r, r, r, r, r, (r, s))
        kinds = (int, float, float, float, int, int, float, int, int, int, int, float)
        self._orders = Orders._make(np.zeros(shape, kind) for shape, kind in zip(shapes, kinds, strict=True))
        self._orders.planned.fill(math.inf)
        self._written: list[Job | None] = [None] * rows
        self._alike = np.array([not stage.setup for stage in shop.stages])
        for row, job in enumerate(pool, rows):
            self._write(row, job)
            self._orders.stage[row], self._orders.ready[row] = self._stage_at[job.operations[0].stage], job.release
            self._orders.planned[row] = NEVER
        self._layout = self._fixed_layout()

    def world(
        self, view: ShopView, jobs: Sequence[JobView], planned: Mapping[tuple[str, str], float], rule: Steering
    ) -> World:
        """`jobs`, which must include all that are on a machine or frozen, get the rows in their order."""
        orders, shop = self._orders, self._shop
        parked = np.zeros(len(jobs), np.bool_)
        for row, job in enumerate(jobs):
            if self._written[row] is not job.job:
                self._write(row, job.job)
                self._written[row] = job.job
            orders.ready[row] = NEVER if job.working else job.ready_at
            if not job.working:
                orders.stage[row] = self._stage_at[job.operation.stage]
                parked[row] = _is_parked(shop, job)
            for stage, _ in job.remaining if rule.follows_plan else ():
                orders.planned[row, self._stage_at[stage]] = planned.get((job.job.id, stage), NEVER)
        room = self._layout.places.copy()
        for job in view.jobs.values() if (room >= 0).any() else ():
            if not job.working and _is_parked(shop, job):
                room[self._stage_at[job.operation.stage]] -= 1
        row_of = {job: row for row, job in enumerate(jobs)}
        machines = list(view.machines.values())
        queue = np.full((len(machines), max(len(machine.queue) for machine in machines)), -1)
        for index, machine in enumerate(machines):
            queue[index, : len(machine.queue)] = [row_of[job] for job, _, _ in machine.queue]
        job_of, nominal, done, before, mounted, down = np.array(
            [self._state(m, row_of, view.now) for m in machines]
        ).T.copy()
        present = Present(
            view.now, len(jobs), self._typical, job_of, nominal, done, before, mounted, down, queue, parked, room
        )
        return World(orders, self._layout_now(view), present, *self._scratch(len(jobs) + self._unseen, rule))

    def _state(self, machine: MachineView, row_of: Mapping[JobView, int], now: int) -> list[int]:
        job, nominal, done, before = machine.job, -1, 0, 0
        if job and job.working:
            nominal = job.job.operations[job.step - 1].times[machine.name]
            if machine.activity == "process":
                done = machine.progress(now)
            else:
                before = max(0, machine.nominal - machine.progress(now)) if machine.activity else 0
                before += machine.stage.setup_time(machine.product, job.job.product) * (machine.activity != "setup")
        down = -1 if machine.down_since is None else now - machine.down_since
        return [row_of[job] if job else -1, nominal, done, before, self._product(machine.next_product), down]

    def _product(self, name: str | None) -> int:
        return self._products.setdefault(name, len(self._products) - 1)

    def _write(self, row: int, job: Job) -> None:
        orders, tardiness = self._orders, self._objective == "weighted-tardiness"
        time, ratio = [-1] * len(self._machine_at), [0.0] * len(self._machine_at)
        work = sum(operation.mean_time for operation in job.operations)
        previous = ""
        for operation, after in pairwise([*job.operations, None]):
            assert operation
            stage, work = self._stage_at[operation.stage], work - operation.mean_time
            for machine, ticks in operation.times.items():
                time[self._machine_at[machine]] = ticks
                ratio[self._machine_at[machine]] = math.log(
                    max(ticks, 0.5) / (max(job.weight, 1e-9) if tardiness else 1)
                )
            own = self._shop.stages[stage]
            if len(operation.times) < len(own.machines) or len(set(operation.times.values())) > 1:
                self._alike[stage] = False
            orders.mean_time[row, stage], orders.later[row, stage] = operation.mean_time, work
            orders.following[row, stage] = self._stage_at[after.stage] if after else len(self._stage_at)
            orders.lag[row, stage], previous = own.transport.get(previous, 0), operation.stage
        orders.time[row], orders.ratio[row], orders.weight[row] = time, ratio, job.weight
        # Without slack the rule is shortest first, which suits flow time.
        orders.product[row], orders.due[row] = (
            self._product(job.product),
            (NEVER if job.due is None else job.due) * tardiness,
        )

    def _fixed_layout(self) -> Layout:
        shop = self._shop
        first = np.array([0, *accumulate(len(stage.machines) for stage in shop.stages)])

        def ticks(distribution: Distribution) -> Ints:
            return np.maximum(1, distribution.quantile(_GRID) / shop.scale.resolution + 0.5).astype(np.int64)

        noise = [Distribution("lognormal", (1, s.noise_cv)) if s.noise_cv else constant(1) for s in shop.stages]
        failing = [machine.breakdowns for machine in shop.machine.values()]
        return Layout(
            first=first,
            stage_of=np.repeat(np.arange(len(shop.stages)), np.diff(first)),
            alike=self._alike,
            places=np.array([-1 if (places := shop.places(name)) is None else places for name in shop.stage]),
            setup=np.zeros((len(shop.stages), 0, 0), np.int64),
            closed=np.zeros((0, 2), np.int64),
            closed_of=np.zeros((len(failing), 2), np.int64),
            noise=np.array([distribution.quantile(_GRID) for distribution in noise]),
            uptime=np.array([ticks(own.between) if own else np.full(QUANTILES, NEVER) for own in failing]),
            repair=np.array([ticks(own.repair if own else constant(shop.scale.hour)) for own in failing]),
            notice=shop.demand.notice if shop.demand else 0,
        )

    def _layout_now(self, view: ShopView) -> Layout:
        stages, products = self._shop.stages, [name for name in self._products if name is not None]
        if any(stage.setup for stage in stages) and self._layout.setup.shape[1] != len(products):
            self._layout = self._layout._replace(setup=setup_matrix(self._shop, products))
        closures = {table: list(islice(table.closures(view.now), _CLOSURES)) for table in view.timetables.values()}
        closed, closed_of = closure_arrays(self._shop, view.timetables, closures)
        return self._layout._replace(closed=closed, closed_of=closed_of)

    def _scratch(self, jobs: int, rule: Steering) -> tuple[Future, Steering, Floor]:
        s, m = len(self._stage_at), len(self._machine_at)

        def ints(*shape: int) -> Ints:
            return np.zeros(shape, np.int64)

        future = Future(
            ints(jobs),
            ints(jobs),
            ints(jobs),
            np.zeros((jobs, s)),
            ints(jobs),
            ints(m),
            ints(m, OUTAGES, 2),
            self._random,
        )
        by_job = {name: ints(jobs) for name in ("holds", "there", "completion")}
        by_machine = {name: ints(m) for name in ("job", "event", "expected", "mounted", "taken")}
        sizes = {"stirred": s, "parked": jobs, "skip": jobs, "held": m, "idle": m}
        arrays: dict[str, Any] = by_job | by_machine | {name: np.zeros(size, np.bool_) for name, size in sizes.items()}
        floor = Floor(waiting=ints(s, jobs), length=ints(s), room=ints(s), booked=ints(2, m), **arrays)
        return future, rule, floor


def _is_parked(shop: Shop, job: JobView) -> bool:
    return job.step > 0 and job.holds is None and shop.places(job.operation.stage) is not None
