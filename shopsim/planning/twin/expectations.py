"""What a controller expects of the work on a machine, as in `journal/states.py`."""

import math

from shopsim.planning.arrays import NEVER, Floats
from shopsim.planning.compiler import inlined
from shopsim.planning.twin.state import BLOCKED, IDLE, PROCESSING, Twin


@inlined
def spent_on_spell(twin: Twin, machine: int) -> int:
    """Ticks of work since it began or was resumed."""
    state = twin.machines[machine]
    return 0 if state.ends_at == NEVER else twin.clock[0].now - state.resumed


@inlined
def processing_left(twin: Twin, machine: int, sigma: Floats) -> int:
    """Of what it has taken up. `sigma` is by stage: the standard deviation of the logarithm of its noise."""
    state = twin.machines[machine]
    if state.activity == PROCESSING:
        done = state.work - state.work_left + spent_on_spell(twin, machine)
        return _expected_rest(state.nominal, done, sigma[twin.problem.P[state.operation].stage])
    return 0 if state.activity in (IDLE, BLOCKED) else state.nominal


@inlined
def _expected_rest(nominal: int, done: int, sigma: float) -> int:
    if sigma == 0 or done <= 0 or nominal <= 0:
        return max(1, nominal - done)
    z = math.log(nominal / done) / sigma
    lasting = math.erfc((sigma / 2 - z) / math.sqrt(2)) / 2
    mean_beyond = nominal * math.erfc(-(z + sigma / 2) / math.sqrt(2)) / 2
    return max(1, round(mean_beyond / lasting - done)) if lasting > 1e-12 else 1
