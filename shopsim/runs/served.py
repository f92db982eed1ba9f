"""A served plant with everything around it: a controller inside, the live page, and the result at its end."""

import json
import logging
import threading
import time
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import ExitStack, contextmanager
from typing import Any, TypeVar

from shopsim.control.policy import control, effort_of
from shopsim.control.spec import PolicySpec
from shopsim.domain.errors import InputError, RunError
from shopsim.domain.records import read_event
from shopsim.inputs.scenario.document import as_document
from shopsim.journal.effort import Effort
from shopsim.opcua.follower import Follower
from shopsim.opcua.security import is_loopback
from shopsim.opcua.server.plant_server import PlantServer
from shopsim.report.live import LivePage, snapshot
from shopsim.report.mistakes import mistake_line
from shopsim.runs.result import RunResult
from shopsim.runs.run import verified
from shopsim.storage import layout
from shopsim.storage.folder import ResultFolder

_T = TypeVar("_T")
MOST_TABULATED_EVENTS = 2_000_000
_MISTAKES = logging.getLogger("shopsim.mistakes")


class _Inside:
    """The caller that a controller inside the server is."""

    client_name = "the plant's own controller"
    may_control = connected = True
    silent_seconds = 0.0


class _StoppedError(RunError):
    pass


class ServedPlant:
    """A running plant. Times are in the scenario's unit. A method that is refused raises InputError."""

    def __init__(self, server: PlantServer, policy: PolicySpec | None) -> None:
        self.url = server.url
        self.live_url: str | None = None
        self._server = server
        self._service = server.service
        self._policy = policy
        self._effort = Effort()
        self._stopped = False

    @property
    def faults(self) -> list[dict[str, Any]]:
        """The log of the link faults so far."""
        return self._read(lambda: [json.loads(line) for line in self._server.access.faults.log])

    @property
    def mistakes(self) -> list[dict[str, Any]]:
        """Those of its clients so far. Without `strict` it raises InputError, since an empty list would pass a test."""
        if self._server.mistakes is None:
            raise InputError("this plant does not look for mistakes; serve it with strict=True")
        return self._read(self._server.mistakes.entries)

    def wait(self, timeout: float | None = None) -> bool:
        """Whether the run has ended within `timeout` seconds. Raises RunError if it has failed."""
        over = self._service.over.wait(timeout)
        if self._service.failure:
            raise self._service.failure
        return over

    def pause(self) -> None:
        self._do(self._service.pause)

    def resume(self) -> None:
        self._do(self._service.resume)

    def single_step(self) -> None:
        self._do(self._service.single_step)

    def break_machine(self, machine: str, duration: float = 0) -> None:
        """Without a duration, until `repair_machine`."""
        self._do(self._service.break_machine, machine, duration)

    def repair_machine(self, machine: str) -> None:
        self._do(self._service.repair_machine, machine)

    def add_order(self, order: Mapping[str, Any]) -> None:
        """`order` is written like an entry under a scenario's `jobs`."""
        self._do(self._service.add_order, json.dumps(order, default=str))

    def result(self) -> RunResult:
        """The run so far."""
        service, shop = self._service, self._service.plant.shop
        journal = self._read(lambda: [read_event(json.loads(line), shop.scale) for line in service.journal])
        result = RunResult(shop, journal, self._effort, self._facts(), service.scenario, self.faults)
        return verified(result, service.plant) if result.finished else result

    def _save(self, folder: ResultFolder) -> dict[str, Any]:
        """After the server has stopped. Returns the summary. Tables need the run in memory, so a long one has none."""
        if self._service.journal.count > MOST_TABULATED_EVENTS:
            return self._save_journal(folder)
        try:
            summary = (result := self.result()).summary
        except Exception:  # such as the checker's verdict on a plant that has gone wrong
            self._save_journal(folder)
            raise
        result._write(folder)
        return summary

    def _save_journal(self, folder: ResultFolder) -> dict[str, Any]:
        service, summary = self._service, self._running_summary()
        files = {
            layout.JOURNAL: (line + "\n" for line in service.journal),
            layout.FAULTS: (line + "\n" for line in self._server.access.faults.log),
            layout.SCENARIO: layout.json_text(as_document(service.scenario)),
        }
        folder.write(files | layout.result_files(summary, {}))
        return summary

    def _summary(self) -> dict[str, Any]:
        is_long = self._service.journal.count > MOST_TABULATED_EVENTS
        return self._running_summary() if is_long else self.result().summary

    def _running_summary(self) -> dict[str, Any]:
        """From the totals that the server has kept."""
        service, tally = self._service, self._server.space.tally
        totals = {"kpis": tally.kpis(), "due_dates": tally.due_date_counts()}
        empty = RunResult(service.plant.shop, [], self._effort, self._facts(), service.scenario).summary
        ending = {"trace_hash": service.journal.digest.hexdigest(), "finished": service.plant.finished, "machines": {}}
        return empty | totals | ending

    def _facts(self) -> dict[str, Any]:
        facts = {"policy": str(self._policy), "seed": self._service.seed, "link": "opcua"}
        if self._server.mistakes:
            facts["mistakes"] = self.mistakes
        if self._policy:
            return facts
        told = self._service.effort
        solver = {key: told.get(key) for key in Effort().counts()}
        return facts | {"policy": told.get("policy", "external"), "solver": solver}

    def _read(self, read: Callable[[], _T]) -> _T:
        """On the server's loop, where nothing changes meanwhile."""

        async def on_loop() -> _T:
            return read()

        return read() if self._stopped else self._server.loop.run(on_loop())

    def _do(self, action: Callable[..., str], *arguments: Any) -> None:
        def act() -> str:
            refusal = action(*arguments)
            self._service.start_held_orders()
            return refusal

        if refusal := self._read(act):
            raise InputError(refusal)

    def _snapshot(self) -> dict[str, Any]:
        service = self._service
        running = "Paused" if service.paused else f"Running at {service.speed:g} times real time"
        status = "Finished" if service.plant.finished else running if service.link.paced else "In lock-step"
        return self._read(lambda: snapshot(self._server.space.tally, service.plant.floor.now, status))

    def _control(self, policy: PolicySpec, stop: threading.Event) -> None:
        service = self._service

        def step(epoch: int, commands: str) -> Sequence[Any]:
            reply = service.step(epoch, commands)
            service.publish()
            return reply

        def call(method: str, *arguments: Any) -> Sequence[Any]:
            if stop.is_set():
                raise _StoppedError
            handler: Any = step if method == "Step" else service.read_journal
            reply: Sequence[Any] = self._read(lambda: handler(*arguments))
            return reply

        try:
            decider = policy.make()
            self._effort = effort_of(decider)
            control(Follower(service.plant.shop, service.link.paced, 0, call), decider, renew=policy.make)
        except _StoppedError:
            pass
        except Exception as failure:
            service.failure = service.failure or failure
            service.over.set()

    def _linger(self, seconds: float) -> None:
        """Give clients the time to fetch the last events and to leave."""
        deadline = time.monotonic() + seconds
        while (self._server.stack.clients or self.live_url) and time.monotonic() < deadline:
            time.sleep(0.05)


@contextmanager
def served(
    server: PlantServer,
    policy: PolicySpec | None,
    live: tuple[str, int] | None = None,
    name_mistake: Callable[[str], None] = _MISTAKES.warning,
) -> Iterator[ServedPlant]:
    """`live` is the live page's host and port. `name_mistake` gets a line for each mistake, if the server is strict."""
    if server.mistakes:
        unit = server.service.plant.shop.scale.unit
        server.mistakes.announce = lambda mistake: name_mistake(mistake_line(mistake, unit))
    if policy:
        server.access.take(_Inside.client_name, "", _Inside())
    plant = ServedPlant(server, policy)
    try:
        with server, ExitStack() as stack:
            plant.url = server.url
            if live:
                page = LivePage(server.service.plant.shop.name, plant._snapshot, *live, local=is_loopback(live[0]))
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
