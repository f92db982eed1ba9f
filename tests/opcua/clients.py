"""A plain asyncua client for tests."""

import asyncio
from contextlib import asynccontextmanager

from asyncua import Client, ua
from asyncua.crypto import security_policies

from tests.shops import shop

ODD = "a/b;c=1"
SMALL = shop({"S": {"machines": [ODD, "M2"]}}, {"A": {"S": 4}, "B": {"S": 2}})
MACHINE = "Machines/a%2Fb%3Bc%3D1"
PASSWORDS = {"controller": "tulip-7", "observer": "fern-3"}


def visit(test):
    asyncio.run(asyncio.wait_for(test(), 60))


async def until(condition):
    while not condition():
        await asyncio.sleep(0.01)


class Guest:
    """Calls the plant's methods by name, and collects what it subscribes to."""

    def __init__(self, client):
        self.client = client
        self.values, self.events = [], []

    def node(self, path):
        return self.client.get_node(ua.NodeId(path, 2))

    async def call(self, method, *arguments, on="Plant"):
        return await self.node(on).call_method(ua.NodeId(f"{on}/{method}", 2), *arguments)

    async def subscribe(self, *variables, events=None, source=ua.ObjectIds.Server):
        subscription = await self.client.create_subscription(10, self)
        for path in variables:
            await subscription.subscribe_data_change(self.node(path), queuesize=1000, sampling_interval=0)
        if events:
            await subscription.subscribe_events(source, self.node(events), queuesize=5000)
        return subscription

    def datachange_notification(self, node, value, data):
        self.values.append(value)

    def event_notification(self, event):
        self.events.append(event)


async def client_for(url, own, user, password, policy="Basic256Sha256"):
    """`own` is the client's Pki."""
    client = Client(url)
    if user:
        client.set_user(user)
        client.set_password(password)
    if own:
        client.application_uri = own.uri
        await client.set_security(getattr(security_policies, f"SecurityPolicy{policy}"), own.certificate, own.key)
    return client


@asynccontextmanager
async def guest(url, client=None):
    async with client or Client(url) as connected:
        yield Guest(connected)
