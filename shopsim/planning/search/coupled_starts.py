"""First schedules for shops with crews, batches or assemblies: what the twin does under simple rules."""

import math
from collections.abc import Iterator
from itertools import product

import numpy as np

from shopsim.planning.arrays import blank_table, table
from shopsim.planning.problem import Problem
from shopsim.planning.search.sketch import THRIFTY, Sketch, job_orderings, sketch_of
from shopsim.planning.twin.priority import OperationTerms, RuleWeights, TwinRule
from shopsim.planning.twin.rollout import run_by_rule
from shopsim.planning.twin.state import make_twin

_SETUP_SCALE = 0.05  # a job passes another to save a setup if its key is worse by up to 20 times that setup


def starts_by_rule(problem: Problem) -> Iterator[Sketch]:
    """The order of the rows, and each classic ordering as a priority; with setups, also one that saves them."""
    yield Sketch(np.arange(len(problem.P)), np.full(len(problem.P), THRIFTY))
    twin, operations = make_twin(problem), blank_table(OperationTerms, len(problem.P))
    for key, scale in product(job_orderings(problem), (math.inf, _SETUP_SCALE) if problem.setup.size else (math.inf,)):
        base = key[problem.P["job"][problem.M["operation"]]].astype(np.float64)
        weights = table(RuleWeights, [RuleWeights(k=math.inf, lead=0, k2=scale, wait=1)])
        by_stage = np.ones(len(problem.stages)), np.zeros(len(problem.stages))
        run_by_rule(twin, TwinRule(weights, base, operations, 1.0, *by_stage, hours=np.zeros((0, 2))))
        if not twin.clock["open_jobs"][0]:
            yield sketch_of(problem, twin.timing, keep_machines=True)
