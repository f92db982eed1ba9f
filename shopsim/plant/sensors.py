"""The values of analogue signals. They are worked out beside the plant, which knows nothing of them."""

import math
from collections import deque
from collections.abc import Callable, Iterator, Sequence
from itertools import accumulate

from shopsim.domain.scenario import Outage, Scenario
from shopsim.domain.signals import Signal
from shopsim.plant.draws import Draws, named
from shopsim.plant.passes import EVEN


class _Forecast:
    """When a machine will fail. A draw is a pure function, so this meets the machine's luck without using it up."""

    def __init__(self, scenario: Scenario, draws: Draws, machine: str) -> None:
        outages = (event.at for event in scenario.script if isinstance(event, Outage) and event.machine == machine)
        self._scripted = deque(sorted(outages))
        breakdowns = scenario.shop.machine[machine].breakdowns
        self._by_work = bool(breakdowns and breakdowns.clock == "busy")
        self._failures: Iterator[float] = iter([math.inf])
        if breakdowns:
            uptimes, repairs = draws.breakdowns(machine, breakdowns, scenario.shop.scale)
            self._failures = accumulate(uptimes if self._by_work else _with_repairs(uptimes, repairs))
        self._next = next(self._failures)

    def ticks_left(self, time: float, worked: int) -> float:
        """Until the next failure; of work, if only work wears the machine."""
        elapsed = worked if self._by_work else time
        while self._next <= elapsed:
            self._next = next(self._failures)
        while self._scripted and self._scripted[0] <= time:
            self._scripted.popleft()
        return min(self._next - elapsed, self._scripted[0] - time if self._scripted else math.inf)


def _with_repairs(uptimes: Iterator[int], repairs: Iterator[int]) -> Iterator[int]:
    """From each failure to the next."""
    yield next(uptimes)
    for repair, uptime in zip(repairs, uptimes, strict=True):
        yield repair + uptime


class _Level:
    """A signal on one machine, on its way to the level of the machine's state."""

    def __init__(self, signal: Signal) -> None:
        self._signal = signal
        self._start = self._target = signal.levels["idle"]
        self._since = 0

    def aim_at(self, state: str, time: int) -> None:
        self._start, self._target, self._since = self.at(time), self._signal.levels[state], time

    def at(self, time: float) -> float:
        lag = self._signal.lag
        return (
            self._target + (self._start - self._target) * math.exp((self._since - time) / lag) if lag else self._target
        )


class Sensors:
    """Times are ticks, and never go back."""

    def __init__(self, scenario: Scenario, seed: int, signals: Sequence[Signal]) -> None:
        self.places = [(signal, machine) for signal in signals for machine in signal.machines]
        self._draws = Draws(seed)
        self._keys = named(f"{machine}\0{signal.name}" for signal, machine in self.places)
        self._levels = [_Level(signal) for signal, _ in self.places]
        self._levels_of: dict[str, list[_Level]] = {}
        for (_, machine), level in zip(self.places, self._levels, strict=True):
            self._levels_of.setdefault(machine, []).append(level)
        self._states = dict.fromkeys(self._levels_of, "idle")
        drifting = {machine for signal, machine in self.places if signal.drift}
        self._forecasts = {machine: _Forecast(scenario, self._draws, machine) for machine in drifting}

    def follow(self, machine: str, state: str, time: int) -> None:
        if self._states.get(machine, state) != state:
            self._states[machine] = state
            for level in self._levels_of[machine]:
                level.aim_at(state, time)

    def read(self, time: float, worked: Callable[[str], int]) -> list[float]:
        """A value for each place. `worked` gives a machine's ticks of setup and processing so far."""
        from scipy.special import ndtri

        noise = ndtri(self._draws.sample(EVEN, self._keys, "signal", f"{time:.6f}")).tolist()
        left = {machine: forecast.ticks_left(time, worked(machine)) for machine, forecast in self._forecasts.items()}
        values = []
        for (signal, machine), level, deviation in zip(self.places, self._levels, noise, strict=True):
            value = level.at(time) + signal.noise * deviation
            if signal.drift and self._states[machine] != "down":
                value += signal.drift.by * max(0, 1 - left[machine] / signal.drift.over)
            values.append(float(min(max(value, signal.range[0]), signal.range[1])))
        return values
