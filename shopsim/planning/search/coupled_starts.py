"""First schedules for shops with crews, batches or assemblies: what the twin does under simple rules."""

import math
from collections.abc import Iterator
from itertools import product

import numpy as np

from shopsim.planning.problem import Problem
from shopsim.planning.search.sketch import THRIFTY, Sketch, job_orderings, sketch_of
from shopsim.planning.twin.by_rule import TwinRule
from shopsim.planning.twin.rollout import FREE, run_by_rule
from shopsim.planning.twin.state import make_twin

_SETUP_SCALE = 0.05  # a job passes another to save a setup if its key is worse by up to 20 times that setup


def starts_by_rule(problem: Problem) -> Iterator[Sketch]:
    """The order of the rows, and each classic ordering as a priority; with setups, also one that saves them."""
    yield Sketch(np.arange(len(problem.P)), np.full(len(problem.P), THRIFTY))
    twin, no_first_steps = make_twin(problem), np.full(len(problem.machines), FREE)
    by_operation, by_stage = np.zeros(len(problem.P)), np.zeros(len(problem.stages))
    for key, scale in product(job_orderings(problem), (math.inf, _SETUP_SCALE) if problem.setup.size else (math.inf,)):
        base = key[problem.P["job"][problem.M["operation"]]].astype(np.float64)
        rule = TwinRule(base, by_operation, by_operation, by_stage + scale, by_stage, k=math.inf, lead=0.0, wait=1.0)
        run_by_rule(twin, rule, no_first_steps)
        if not twin.clock["open_jobs"][0]:
            yield sketch_of(problem, twin.timing, keep_machines=True)
