"""The live page: a read-only view of a served plant in a browser."""

import json
import socket
import threading
import zlib
from collections.abc import Callable, Iterator
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer
from itertools import groupby, islice
from typing import Any, Self
from urllib.parse import urlsplit

from shopsim.domain.errors import RunError
from shopsim.journal.states import MachineView
from shopsim.journal.tally import Tally, name_of_load
from shopsim.report.colourings import by_order
from shopsim.report.gantt import axis, gantt_frame
from shopsim.report.labels import kpi_rows
from shopsim.report.page import render
from shopsim.report.words import number

_BARS = {
    "busy": "work",
    "setup": "setup",
    "blocked": "blocked",
    "down": "down",
    "off_shift": "closed",
    "waiting_for_crew": "crew",
}
_OPERATIONS_IN_VIEW = 14
_POLICY = (
    "default-src 'none'; script-src 'unsafe-inline'; style-src 'unsafe-inline'; img-src data: blob:; connect-src 'self'"
)


def snapshot(tally: Tally, now: int, status: str) -> dict[str, Any]:
    """All that the page shows."""
    view, shop = tally.view, tally.view.shop
    at = axis(shop.scale)
    lengths = [length for machine in tally.machines.values() for length in machine.durations]
    width = max(1, round(_OPERATIONS_IN_VIEW * sum(lengths) / len(lengths)) if lengths else now)
    since = max(0, now - width)
    jobs: dict[str, int] = {"": -1}
    bars: dict[str, list[list[float]]] = {kind: [] for kind in (*_BARS.values(), "frozen")}
    for row, own in enumerate(tally.machines.values()):
        for state, job, start, end in (*own.spells, own.present(now)):
            if state in _BARS and end > since:
                bars[_BARS[state]].append([row, at(start), at(end), jobs.setdefault(job, len(jobs) - 1)])
        free = own.machine.expected_free(now)
        running = [(own.present(now).job, free - now)] if own.machine.job and own.machine.job.working else []
        start = now if running else free
        for name, ticks in (*running, *islice(_queued(own.machine), _OPERATIONS_IN_VIEW)):
            bars["frozen"].append([row, at(start), at(start := start + ticks), jobs.setdefault(name, len(jobs) - 1)])
    kpis = {name: value for name, value in tally.kpis(now).items() if name != "makespan"}
    has_due_dates = kpis["on_time_share"] is not None
    clock = shop.scale.stamp(now)[:16] if shop.scale.start else f"{shop.scale.unit} {number(shop.scale.units(now))}"
    return {
        "status": f"{status}, {clock}",
        "cards": [("Jobs open", str(len(view.jobs))), *kpi_rows(kpis, shop.scale.unit, has_due_dates)],
        "stages": [_stage(tally, name, now) for name in view.stages],
        "crews": [[own.name, own.on_shift, own.at_work, own.size, len(own.waiting)] for own in view.crews.values()],
        "gantt": gantt_frame(shop)
        | {
            "jobs": [{"id": name} for name in jobs if name],
            "colourings": [by_order(zlib.crc32(name.encode()) for name in jobs if name)._asdict()],
            "bars": bars,
            "now": at(now),
            "span": [at(since), at(since + width + width // 4 + 1)],
        },
    }


def _queued(machine: MachineView) -> Iterator[tuple[str, int]]:
    """A name and the nominal ticks of each operation or batch in its queue."""
    for _, entries in groupby(machine.queue, lambda entry: entry.batch or entry):
        batch = list(entries)
        times = (job.job.operations[index].times[machine.name] for job, index, _, _ in batch)
        yield name_of_load([entry.job for entry in batch]), max(times)


def _stage(tally: Tally, name: str, now: int) -> list[Any]:
    """Its name, how many wait, its machines' tiles, and the names of those whose tile is under an earlier stage."""
    tiles, shared = [], []
    for machine in tally.view.stages[name]:
        if machine.stage.name == name:
            job, oee = name_of_load(machine.jobs), tally.machines[machine.name].oee(now)
            tiles.append([machine.name, machine.state, job, oee])
        else:
            shared.append(machine.name)
    return [name, len(tally.view.waiting[name]), tiles, shared]


class LivePage:
    """Serves the page at `url` inside a `with` block."""

    def __init__(self, title: str, state: Callable[[], dict[str, Any]], host: str, port: int, local: bool) -> None:
        """If `local`, it answers only requests made to a loopback name, so that no other site can read it."""
        page = render("live.html", title=title, data={}).encode()

        class Handler(BaseHTTPRequestHandler):
            timeout = 10

            def do_GET(self) -> None:
                if local and urlsplit(f"//{self.headers.get('Host', '')}").hostname not in (host, "localhost"):
                    self.send_error(403)
                elif self.path in ("/", "/state"):
                    body = page if self.path == "/" else json.dumps(state()).encode()
                    self.send_response(200)
                    self.send_header(
                        "Content-Type", "text/html; charset=utf-8" if self.path == "/" else "application/json"
                    )
                    self.send_header("Content-Length", str(len(body)))
                    self.send_header("Content-Security-Policy", _POLICY)
                    self.send_header("Cache-Control", "no-store")
                    self.end_headers()
                    self.wfile.write(body)
                else:
                    self.send_error(404)

            def log_message(self, *_: Any) -> None:
                """A request every half second is not news."""

        class Server(ThreadingHTTPServer):
            address_family = socket.AF_INET6 if ":" in host else socket.AF_INET

            def handle_error(self, *_: Any) -> None:
                """Browsers hang up at any time."""

        try:
            self._server = Server((host, port), Handler)
        except OSError as error:
            raise RunError(f"cannot serve the live page on port {port}: {error.strerror}") from None
        self.url = f"http://{f'[{host}]' if ':' in host else host}:{self._server.server_port}/"

    def __enter__(self) -> Self:
        threading.Thread(target=self._server.serve_forever, args=(0.05,), name="shopsim live page", daemon=True).start()
        return self

    def __exit__(self, *_: object) -> None:
        self._server.shutdown()
        self._server.server_close()
