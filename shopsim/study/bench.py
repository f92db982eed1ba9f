"""A served plant with everything around it: a controller inside, the live page, and the result at its end."""

import json
import threading
import time
from collections.abc import Callable, Coroutine, Iterator, Mapping, Sequence
from contextlib import ExitStack, contextmanager
from os import PathLike
from pathlib import Path
from typing import Any, TypeVar

from shopsim.control.effort import Effort
from shopsim.control.policy import control, effort_of
from shopsim.control.spec import PolicySpec
from shopsim.domain.errors import InputError, RunError
from shopsim.domain.records import read_event
from shopsim.inputs.document import as_document
from shopsim.opcua.follower import Follower
from shopsim.opcua.security import is_loopback
from shopsim.opcua.server import PlantServer
from shopsim.report.live import LivePage, snapshot
from shopsim.study import folder
from shopsim.study.result import RUN_FILES, RunResult
from shopsim.study.run import verified

_T = TypeVar("_T")
MOST_TABULATED_EVENTS = 2_000_000


class _Inside:
    """The caller that a controller inside the server is."""

    client_name = "the plant's own controller"
    may_control = connected = True


class _StoppedError(RunError):
    pass


class ServedPlant:
    """A running plant. Times are in the scenario's unit. A method that is refused raises InputError."""

    def __init__(self, server: PlantServer, policy: PolicySpec | None) -> None:
        self.url = server.url
        self.live_url: str | None = None
        self._server = server
        self._station = server.station
        self._policy = policy
        self._effort = Effort()
        self._stopped = False

    @property
    def faults(self) -> list[dict[str, Any]]:
        """The log of the link faults so far."""
        return self._read(lambda: [json.loads(line) for line in self._server.gate.faults.log])

    def wait(self, timeout: float | None = None) -> bool:
        """Whether the run has ended within `timeout` seconds. Raises RunError if it has failed."""
        over = self._station.over.wait(timeout)
        if self._station.failure:
            raise self._station.failure
        return over

    def pause(self) -> None:
        self._do(self._station.pause())

    def resume(self) -> None:
        self._do(self._station.resume())

    def single_step(self) -> None:
        self._do(self._station.single_step())

    def break_machine(self, machine: str, duration: float = 0) -> None:
        """Without a duration, until `repair_machine`."""
        self._do(self._station.break_machine(machine, duration))

    def repair_machine(self, machine: str) -> None:
        self._do(self._station.repair_machine(machine))

    def add_order(self, order: Mapping[str, Any]) -> None:
        """`order` is written like an entry under a scenario's `jobs`."""
        self._do(self._station.add_order(json.dumps(order, default=str)))

    def result(self) -> RunResult:
        """The run so far."""
        station, shop = self._station, self._station.plant.shop
        journal = self._read(lambda: [read_event(json.loads(line), shop.scale) for line in station.journal])
        result = RunResult(shop, journal, self._effort, self._facts(), station.scenario, self.faults)
        return verified(result, station.plant) if result.finished else result

    def _save(self, directory: str | PathLike[str]) -> dict[str, Any]:
        """After the server has stopped. Returns the summary. Tables need the run in memory, so a long one has none."""
        station = self._station
        if station.journal.count <= MOST_TABULATED_EVENTS:
            (result := self.result()).save(directory)
            return result.summary
        summary = self._summary()
        files: dict[str, Any] = dict.fromkeys(RUN_FILES) | {
            "events.jsonl": (line + "\n" for line in station.journal),
            "faults.jsonl": (line + "\n" for line in self._server.gate.faults.log),
            "scenario.json": folder.json_text(as_document(station.scenario)),
            folder.SUMMARY: folder.json_text(summary),
        }
        folder.write(Path(directory), files)
        return summary

    def _summary(self) -> dict[str, Any]:
        station = self._station
        if station.journal.count <= MOST_TABULATED_EVENTS:
            return self.result().summary
        totals = {"kpis": self._server.space.tally.kpis(), "trace_hash": station.journal.digest.hexdigest()}
        empty = RunResult(station.plant.shop, [], self._effort, self._facts(), None).summary
        return empty | totals | {"finished": station.plant.finished, "machines": {}}

    def _facts(self) -> dict[str, Any]:
        facts = {"policy": str(self._policy), "seed": self._station.seed, "link": "opcua"}
        if self._policy:
            return facts
        told = self._station.effort
        solver = {key: told.get(key) for key in ("replans", "cp_solves", "fallbacks")}
        return facts | {"policy": told.get("policy", "external"), "solver": solver}

    def _read(self, read: Callable[[], _T]) -> _T:
        """On the server's loop, where nothing changes meanwhile."""

        async def on_loop() -> _T:
            return read()

        return read() if self._stopped else self._server.loop.run(on_loop())

    def _do(self, action: Coroutine[Any, Any, str]) -> None:
        if refusal := self._server.loop.run(action):
            raise InputError(refusal)

    def _snapshot(self) -> dict[str, Any]:
        station = self._station
        running = "Paused" if station.paused else f"Running at {station.speed:g} times real time"
        status = "Finished" if station.plant.finished else running if station.link.paced else "In lock-step"
        return self._read(lambda: snapshot(self._server.space.tally, station.plant.floor.now, status))

    def _control(self, policy: PolicySpec, stop: threading.Event) -> None:
        station = self._station

        def call(method: str, *arguments: Any) -> Sequence[Any]:
            if stop.is_set():
                raise _StoppedError
            handler: Any = station.step if method == "Step" else station.read_journal
            reply: Sequence[Any] = self._server.loop.run(handler(*arguments))
            return reply

        try:
            decider = policy.make()
            self._effort = effort_of(decider)
            control(Follower(station.plant.shop, station.link.paced, 0, call), decider, renew=policy.make)
        except _StoppedError:
            pass
        except Exception as failure:
            station.failure = failure
            station.over.set()

    def _linger(self, seconds: float) -> None:
        """Give clients the time to fetch the last events and to leave."""
        deadline = time.monotonic() + seconds
        while (self._server.clients or self.live_url) and time.monotonic() < deadline:
            time.sleep(0.05)


@contextmanager
def served(
    server: PlantServer, policy: PolicySpec | None, live: tuple[str, int] | None = None
) -> Iterator[ServedPlant]:
    """`live` is the live page's host and port."""
    if policy:
        server.gate.take(_Inside.client_name, "", _Inside())
    plant = ServedPlant(server, policy)
    try:
        with server, ExitStack() as stack:
            plant.url = server.url
            if live:
                page = LivePage(server.station.plant.shop.name, plant._snapshot, *live, local=is_loopback(live[0]))
                plant.live_url = stack.enter_context(page).url
            if policy:
                stop = threading.Event()
                thread = threading.Thread(
                    target=plant._control, args=(policy, stop), name="shopsim policy", daemon=True
                )
                thread.start()
                stack.callback(thread.join, 30)
                stack.callback(stop.set)
            yield plant
    finally:
        plant._stopped = True
