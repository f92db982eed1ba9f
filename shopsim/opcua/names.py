"""What server and client agree on: the namespace, NodeIds and endpoint addresses."""

from urllib.parse import quote, urlsplit

from pydantic import TypeAdapter

from shopsim.domain.errors import InputError
from shopsim.domain.shop import Shop

NAMESPACE = "urn:shopsim"
PROTOCOL = 1
PLANT = "Plant"
PAGE = 2000  # events in one reply; the rest is read from the journal
SHOP_JSON = TypeAdapter(Shop)


def machine_path(name: str) -> str:
    """The string NodeId of a machine. Percent-encoding keeps any name from reaching into another's nodes."""
    return f"Machines/{quote(name, safe='')}"


def host_and_port(url: str) -> tuple[str, int]:
    try:
        parts = urlsplit(url)
        if parts.scheme == "opc.tcp" and parts.hostname and not parts.username:
            return parts.hostname, 4840 if parts.port is None else parts.port
    except ValueError:
        pass
    raise InputError(f'"{url}" is not an OPC UA address such as opc.tcp://127.0.0.1:4840')
