"""What a client can ask without a session (OPC 10000-4, Discovery Service Set)."""

from dataclasses import dataclass
from typing import Any

from asyncua import ua

from shopsim.opcua.stack.channel import Channel


@dataclass
class _Endpoints:
    Endpoints: list[ua.EndpointDescription]


@dataclass
class _Servers:
    Servers: list[ua.ApplicationDescription]


async def endpoints(channel: Channel, url: str | None) -> Any:
    """With the host under which the client knows the server."""
    return await channel.iserver.get_endpoints(ua.GetEndpointsParameters(EndpointUrl=url), channel.sockname)


async def get_endpoints(channel: Channel, wanted: ua.GetEndpointsParameters) -> _Endpoints:
    offered, profiles = await endpoints(channel, wanted.EndpointUrl), wanted.ProfileUris
    return _Endpoints([own for own in offered if not profiles or own.TransportProfileUri in profiles])


async def find_servers(channel: Channel, wanted: ua.FindServersParameters) -> _Servers:
    itself = (await endpoints(channel, wanted.EndpointUrl))[0].Server
    return _Servers([itself] if not wanted.ServerUris or itself.ApplicationUri in wanted.ServerUris else [])
