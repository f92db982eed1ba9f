"""The OPC UA link: the cost of a step, many subscribers, and memory over a long run: python benchmarks/link.py

All traffic is on loopback. Memory is read from /proc, so that part needs Linux.
"""

import asyncio
import json
import subprocess
import sys
import tempfile
import time
from collections import defaultdict
from collections.abc import Iterator
from contextlib import AsyncExitStack, contextmanager
from datetime import UTC, datetime
from pathlib import Path
from typing import Any

from asyncua import Client, Server, ua
from harness import print_table
from validation import exponential, line

from shopsim.control.policy import control
from shopsim.control.spec import make_policy
from shopsim.opcua.client import Connection

SUBSCRIBERS = 5
EVENTS_A_SECOND = 1000
SIGNALS_A_MACHINE = 10
SIGNAL_SECONDS = 60


@contextmanager
def serving(*command: object) -> Iterator[tuple[str, subprocess.Popen[str]]]:
    process = subprocess.Popen(
        [sys.executable, *map(str, command)], stdout=subprocess.DEVNULL, stderr=subprocess.PIPE, text=True
    )
    try:
        yield process.stderr.readline().split()[-1], process
    finally:
        process.kill()
        process.wait()


@contextmanager
def plant(
    stages: int, machines: int, jobs: int, *flags: object, **settings: Any
) -> Iterator[tuple[str, subprocess.Popen[str]]]:
    """One order a simulated minute, at 80% load."""
    with tempfile.NamedTemporaryFile("w", suffix=".json") as file:
        json.dump(line([(exponential(0.8 * machines), {"machines": machines})] * stages, 1, jobs) | settings, file)
        file.flush()
        with serving("-m", "shopsim", "serve", file.name, "--endpoint", "opc.tcp://127.0.0.1:0", *flags) as served:
            yield served


async def bare_server() -> None:
    async def echo(_: ua.NodeId, value: ua.Variant) -> list[ua.Variant]:
        return [value]

    server = Server()
    await server.init()
    server.set_endpoint("opc.tcp://127.0.0.1:0")
    server.set_security_policy([ua.SecurityPolicyType.NoSecurity])
    await server.nodes.objects.add_method(
        ua.NodeId("Echo", 1), "Echo", echo, [ua.VariantType.Int64], [ua.VariantType.Int64]
    )
    async with server:
        print(f"opc.tcp://127.0.0.1:{server.bserver.port}", file=sys.stderr, flush=True)
        await asyncio.sleep(120)


async def bare_call(url: str, count: int = 4000) -> float:
    async with Client(url) as client:
        began = time.perf_counter()
        for number in range(count):
            await client.nodes.objects.call_method(ua.NodeId("Echo", 1), number)
        return (time.perf_counter() - began) / count


def step_cost() -> None:
    """A whole step: the policy, the plant, and the events' way there and back."""
    with serving(__file__, "bare") as (url, _):
        bare = asyncio.run(bare_call(url))
    with plant(4, 3, 800) as (url, _), Connection(url) as connection:
        steps, began = [], time.perf_counter()
        control(connection.link, make_policy("fifo"), lambda _: steps.append(None))
        step = (time.perf_counter() - began) / len(steps)
    print_table(
        ["Bare call, ms", "Step, ms", "Ratio"], [[f"{1000 * bare:.2f}", f"{1000 * step:.2f}", f"{step / bare:.2f}"]]
    )


class Collector:
    def __init__(self) -> None:
        self.seen: list[int] = []
        self.finished = False

    def event_notification(self, event: Any) -> None:
        self.seen.append(event.Seq)
        self.finished |= event.Kind == "run_finished"


async def subscribe(url: str) -> list[Any]:
    collectors, kind = [Collector() for _ in range(SUBSCRIBERS)], ua.NodeId("PlantEventType", 2)
    path = ua.SimpleAttributeOperand
    wanted = ua.EventFilter(
        [path(kind, [ua.QualifiedName(name, 2)], ua.AttributeIds.Value) for name in ("Seq", "Kind", "Record")]
    )
    wanted.WhereClause.Elements = [
        ua.ContentFilterElement(ua.FilterOperator.OfType, [ua.LiteralOperand(ua.Variant(kind))])
    ]
    async with AsyncExitStack() as stack:
        for collector in collectors:
            client = await stack.enter_async_context(Client(url, watchdog_intervall=30))
            await (await client.create_subscription(50, collector)).subscribe_events(evfilter=wanted, queuesize=10_000)
        await client.get_node(ua.NodeId("Plant", 2)).call_method("2:Resume")
        began = time.perf_counter()
        async with asyncio.timeout(120):
            while not all(collector.finished for collector in collectors):
                await asyncio.sleep(0.05)
        seconds, last = time.perf_counter() - began, collectors[0].seen[-1]
    missed = sum(len(set(range(2, last + 1)) - set(collector.seen)) for collector in collectors)
    return [last, f"{last / seconds:,.0f}", missed]


def subscribers() -> None:
    with plant(5, 20, 800, "--speed", 60 * EVENTS_A_SECOND / 18, "--paused", "--policy", "fifo") as (url, _):
        print_table(["Events", f"A second, to each of {SUBSCRIBERS}", "Missed"], [asyncio.run(subscribe(url))])


class Historian:
    def __init__(self) -> None:
        self.values: dict[ua.NodeId, list[float]] = defaultdict(list)
        self.longest_delay = 0.0
        self.since = datetime.max.replace(tzinfo=UTC)

    def datachange_notification(self, node: Any, value: float, data: Any) -> None:
        self.values[node.nodeid].append(value)
        if (sampled := data.monitored_item.Value.SourceTimestamp) > self.since:
            self.longest_delay = max(self.longest_delay, (datetime.now(UTC) - sampled).total_seconds())


async def record_signals(url: str) -> list[Any]:
    """What each subscriber has got is held against the plant's own history."""
    historians = [Historian() for _ in range(SUBSCRIBERS)]
    async with AsyncExitStack() as stack:
        clients = [await stack.enter_async_context(Client(url, watchdog_intervall=30)) for _ in historians]
        machines = await clients[0].get_node(ua.NodeId(1001, 4)).get_children(ua.ObjectIds.Organizes)
        nodes = [own for machine in machines for own in await (await machine.get_child("2:Signals")).get_children()]
        for client, historian in zip(clients, historians, strict=True):
            subscription = await client.create_subscription(250, historian)
            await subscription.subscribe_data_change([client.get_node(own.nodeid) for own in nodes], queuesize=10)
            historian.since = datetime.now(UTC)
        for method, seconds in (("2:Resume", SIGNAL_SECONDS + 0.5), ("2:Pause", 3)):
            await clients[0].get_node(ua.NodeId("Plant", 2)).call_method(method)
            await asyncio.sleep(seconds)
        span = datetime(2000, 1, 1, tzinfo=UTC), datetime.now(UTC)
        made = {
            own.nodeid: [data.Value.Value for data in await own.read_raw_history(*span, return_bounds=False)]
            for own in nodes
        }
    lost = sum(len(set(values) - set(own.values[node])) for own in historians for node, values in made.items())
    delay = max(own.longest_delay for own in historians)
    return [len(made), min(map(len, made.values())), f"{sum(map(len, made.values())):,}", lost, f"{delay:.2f}"]


def signals() -> None:
    """Each has noise, so every sample is a change."""
    shape = {"range": [0, 100], "levels": {"idle": 20, "busy": 60}, "noise": 1, "lag": 2}
    listed = [{"name": f"signal {number}", **shape} for number in range(SIGNALS_A_MACHINE)]
    with plant(5, 20, 800, "--speed", 60, "--paused", "--policy", "fifo", signals=listed) as (url, _):
        titles = ["Signals", "Least values of one", f"Values for each of {SUBSCRIBERS}", "Lost", "Longest delay, s"]
        print_table(titles, [asyncio.run(record_signals(url))])


def megabytes(process: subprocess.Popen[str]) -> float:
    return int(Path(f"/proc/{process.pid}/statm").read_text().split()[1]) / 256


def memory() -> None:
    """At a speed that the controller can follow, with clients that come and go."""
    rows = []
    with plant(4, 3, 1, "--endless", "--speed", 8000, "--policy", "fifo") as (url, process):

        async def visit() -> int:
            async with Client(url) as client:
                await (await client.create_subscription(50, Collector())).subscribe_events()
                return await client.get_node(ua.NodeId("Plant/LastSeq", 2)).read_value()

        visits = 0
        for events, reconnects in ((30_000, 20), (130_000, 220)):
            while (seq := asyncio.run(visit())) < events or visits < reconnects:
                visits += 1
                time.sleep(0.03)
            rows.append([f"{seq:,}", visits, f"{megabytes(process):.1f}"])
    print_table(["Events", "Reconnects", "Server MB"], rows)


def backlog() -> None:
    """Whether memory goes with events or with open jobs, which pile up at a speed that the controller cannot follow."""

    async def follow(url: str, process: subprocess.Popen[str]) -> list[tuple[int, int, float]]:
        readings = []
        async with Client(url, timeout=30) as client:
            counters = [client.get_node(ua.NodeId(f"Plant/{name}", 2)) for name in ("LastSeq", "JobsOpen")]
            for events in (60_000, 130_000, 200_000):
                while (counts := await client.read_values(counters))[0] < events:
                    await asyncio.sleep(0.1)
                readings.append((*counts, megabytes(process)))
        return readings

    rows = []
    for pace in ([], ["--speed", 40_000]):
        with plant(4, 3, 1, "--endless", "--policy", "fifo", *pace) as served:
            for events, jobs, size in asyncio.run(follow(*served)):
                rows.append([" ".join(map(str, pace)) or "lock-step", f"{events:,}", f"{jobs:,}", f"{size:.1f}"])
    print_table(["Pace", "Events", "Jobs open", "Server MB"], rows)


if __name__ == "__main__":
    if sys.argv[1:] == ["bare"]:
        asyncio.run(bare_server())
    else:
        step_cost()
        subscribers()
        signals()
        memory()
        backlog()
