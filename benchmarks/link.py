"""The OPC UA link: the cost of a step, many subscribers, and memory over a long run: python benchmarks/link.py

All traffic is on loopback. Memory is read from /proc, so that part needs Linux.
"""

import asyncio
import json
import subprocess
import sys
import tempfile
import time
from collections.abc import Iterator
from contextlib import AsyncExitStack, contextmanager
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
def plant(stages: int, machines: int, jobs: int, *flags: object) -> Iterator[tuple[str, subprocess.Popen[str]]]:
    """One order a simulated minute, at 80% load."""
    with tempfile.NamedTemporaryFile("w", suffix=".json") as file:
        json.dump(line([(exponential(0.8 * machines), {"machines": machines})] * stages, 1, jobs), file)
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


def memory() -> None:
    """At a speed that the controller can follow. Beyond it, waiting jobs pile up, and they do take memory."""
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
            pages = int(Path(f"/proc/{process.pid}/statm").read_text().split()[1])
            rows.append([f"{seq:,}", visits, f"{pages / 256:.1f}"])
    print_table(["Events", "Reconnects", "Server MB"], rows)


if __name__ == "__main__":
    if sys.argv[1:] == ["bare"]:
        asyncio.run(bare_server())
    else:
        step_cost()
        subscribers()
        memory()
