"""The search for the classic case: makespan on identical machines, all jobs there at time 0.

Three kernels take turns: `entry_order` for the rough shape, `sweep` for the detail, and `perturbation` to leave
a local optimum.
"""

from collections.abc import Callable

import numpy as np

from shopsim.planning.arrays import NEVER, Ints, stream
from shopsim.planning.line.entry_order import REGISTERS, Line, anneal_line, run_line
from shopsim.planning.line.perturbation import Orders, lay_out, perturb_and_sweep, read_off
from shopsim.planning.line.sweep import NOISE, Lanes, sweep
from shopsim.planning.plan import Plan
from shopsim.planning.problem import Problem
from shopsim.planning.search.sketch import EARLIEST, Sketch

# Anneals: a step function of a count and a temperature, the share of time and the most counts, hot and cold.
Cooler = Callable[[Callable[[int, float], None], float, float, float, float], None]


def _is_classic(problem: Problem) -> bool:
    """Makespan on identical machines. All jobs have the same route, and everything is there from the same moment."""
    if not (problem.makespan_only and problem.weights.span == 1) or len(problem.jobs) < 2 or problem.committed().any():
        return False
    if problem.is_coupled:
        return False
    stages = problem.P["stage"]
    route = stages[: problem.jobs["end"][0]]
    same_route = np.array_equal(stages, np.tile(route, len(problem.jobs))) and problem.is_flow_shop
    moments = {*problem.jobs["release"].tolist(), *problem.machines["free"][problem.M["machine"]].tolist()}
    plain = problem.stages["identical"][route].all() and not problem.P["transport"].any()
    return bool(same_route and plain and len(moments) == 1)


def is_line(problem: Problem) -> bool:
    fits = problem.horizon() << len(problem.jobs).bit_length() < NEVER // 2  # a time and a job in one integer
    return not problem.blocking and _is_classic(problem) and fits


def is_tour(problem: Problem) -> bool:
    single_machines = len(problem.M) == len(problem.P)
    return problem.no_wait and _is_classic(problem) and single_machines and bool(problem.M["time"].min() > 0)


def line_times(problem: Problem) -> Ints:
    """(jobs, stages), for a line or a tour."""
    return problem.shortest().reshape(len(problem.jobs), -1)


class LineSearch:
    """Each method improves `orders`, the present schedule, whose makespan is `cost`."""

    def __init__(self, problem: Problem, cool: Cooler, *seed: int) -> None:
        self._cool = cool
        self._times = np.ascontiguousarray(line_times(problem).T)
        s, n = self._times.shape
        self._machines = (problem.P["end_option"] - problem.P["first_option"])[:s]
        self._origin = int(problem.jobs["release"][0])
        self._random = stream(*seed)
        self._unit = max(0.25, float(self._times.mean()) / 50)  # temperatures were tuned on times of 1 to 99
        self._spread = self._unit / float(self._machines.mean())  # parallel machines share a delay
        most = int(self._machines.max())
        self._lanes = Lanes(
            time=np.pad(self._times, ((0, 0), (0, 1))),
            machines=self._machines,
            first=np.zeros((s, most), np.int64),
            after=np.full((s, n + 1), n),
            length=np.zeros((s + 2, n + 1), np.int64),
            best=np.zeros((s, n + 1), np.int64),
            status=np.zeros(3, np.int64),
            free=np.zeros(most, np.int64),
            done=np.zeros(most, np.int64),
            noise=NOISE,
            random=self._random,
        )
        self.orders = np.tile(np.arange(n), (s, 1))
        self.enough = 0  # a cost at which to stop
        self.improved: Callable[[], None] = lambda: None
        self.load(self.orders)

    @property
    def sketch(self) -> Sketch:
        stages, jobs = self.orders.shape
        places = self.orders.argsort(axis=1) + jobs * np.arange(stages)[:, None]
        return Sketch(places.T.ravel(), np.full(places.size, EARLIEST))

    def load_plan(self, plan: Plan) -> None:
        self.load(np.ascontiguousarray(plan.timing["rank"].reshape(self.orders.shape[::-1]).T.argsort(axis=1)))

    def load(self, orders: Ints) -> None:
        self.orders = orders.copy()
        lay_out(self._lanes, self.orders)
        self.cost = self._origin + int(self._lanes.status[1])

    def shape(self, mirrored: bool, share: float, most: float) -> None:
        """Start afresh. Mirrored, the line runs backwards through time, which suits a late bottleneck."""
        times, machines = (
            (self._times[::-1], self._machines[::-1].copy()) if mirrored else (self._times, self._machines)
        )
        (s, n), bits = times.shape, times.shape[1].bit_length()
        order = np.argsort(np.linspace(1, -1, s) @ times, kind="stable")
        width = max(REGISTERS, int(machines.max()))
        queues, busy = np.zeros((s + 1, n + width), np.int64), np.zeros(width, np.int64)
        keys = np.ascontiguousarray((times << bits) | np.arange(n))
        line = Line(keys, machines, bits, order, order.copy(), np.array([NEVER]), queues, busy, self._random)

        def adopt() -> None:
            run_line(line._replace(order=line.best))
            leaving = np.array([queues[k + 1, m : m + n] for k, m in enumerate(machines)]) & ((1 << bits) - 1)
            self.load(leaving[::-1, ::-1] if mirrored else np.vstack([line.best, leaving[:-1]]))
            self.improved()

        def step(moves: int, temperature: float) -> None:
            anneal_line(line, moves, temperature, self.enough - self._origin)
            if self._origin + line.best_cost[0] <= self.enough:
                adopt()

        step(0, 1.0)
        self._cool(step, share, most, 12 * self._spread, 1.2 * self._spread)
        adopt()

    def refine(self, share: float, most: float, hot: float = 5) -> None:
        lanes = self._lanes
        lay_out(lanes, self.orders)

        def step(sweeps: int, heat: float) -> None:
            sweep(lanes, sweeps, heat, heat, self.enough - self._origin, int(25 * self._unit))
            if self._origin + lanes.status[1] < self.cost:
                read_off(lanes, self.orders)
                self.cost = self._origin + int(lanes.status[1])
                self.improved()

        self._cool(step, share, most, hot * self._unit, 0.7 * self._unit)

    def perturb(self, share: float, most: float) -> None:
        costs = np.full(2, self.cost - self._origin)
        orders = Orders(self.orders.copy(), self.orders.copy(), self.orders, costs)

        def step(rounds: int, temperature: float) -> None:
            perturb_and_sweep(self._lanes, orders, rounds, temperature, self.enough - self._origin, self._unit)
            if self._origin + costs[1] < self.cost:
                self.cost = self._origin + int(costs[1])
                self.improved()

        self._cool(step, share, most, 9 * self._spread, 2 * self._spread)
