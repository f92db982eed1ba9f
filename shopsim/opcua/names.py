"""What server and client agree on: namespaces, NodeIds and endpoint addresses."""

import json
from datetime import UTC, datetime
from typing import NamedTuple
from urllib.parse import quote, urlsplit

from pydantic import TypeAdapter

from shopsim.domain.errors import InputError
from shopsim.domain.shop import Shop


class Namespace(NamedTuple):
    uri: str
    version: str
    published: datetime


NAMESPACE = "urn:shopsim"
CORE = Namespace("http://opcfoundation.org/UA/", "1.04.0", datetime(2017, 11, 22, tzinfo=UTC))
OWN, DI, MACHINERY, ISA95, JOBS = range(2, 7)
STANDARD = (0, DI, MACHINERY, ISA95, JOBS)  # the namespaces of specifications
NAMESPACES = {
    OWN: Namespace(NAMESPACE, "1.1.0", datetime(2026, 12, 31, tzinfo=UTC)),
    DI: Namespace(f"{CORE.uri}DI/", "1.04.0", datetime(2022, 11, 3, tzinfo=UTC)),
    MACHINERY: Namespace(f"{CORE.uri}Machinery/", "1.03.0", datetime(2023, 8, 1, tzinfo=UTC)),
    ISA95: Namespace(f"{CORE.uri}ISA95-JOBCONTROL_V2/", "2.0.0", datetime(2024, 1, 31, tzinfo=UTC)),
    JOBS: Namespace(f"{CORE.uri}Machinery/Jobs/", "1.0.1", datetime(2024, 5, 1, tzinfo=UTC)),
}
PROTOCOL = 1
PLANT = "Plant"
# The most in one reply; the rest is read from the journal.
PAGE = 2000
PAGE_BYTES = 2**20
SHOP_JSON = TypeAdapter(Shop)


def shop_json(shop: Shop) -> str:
    """A step of a route is a list. It ends with the last part that is set, as clients expect a stage and a time."""
    document = SHOP_JSON.dump_python(shop, mode="json")
    for product in document["demand"]["products"] if shop.demand else ():
        for step in product["route"]:
            while step[-1] is None:
                step.pop()
    return json.dumps(document, separators=(",", ":"), ensure_ascii=False)


def escaped(name: str) -> str:
    """Percent-encoding keeps any name from reaching into another's nodes."""
    return quote(name, safe="")


def machine_path(name: str) -> str:
    """The string NodeId of a machine."""
    return f"Machines/{escaped(name)}"


def split_url(url: str) -> tuple[str, int, str]:
    """Host, port and path."""
    try:
        parts = urlsplit(url)
        if parts.scheme == "opc.tcp" and parts.hostname and not parts.username:
            return parts.hostname, 4840 if parts.port is None else parts.port, parts.path
    except ValueError:
        pass
    raise InputError("that is not an OPC UA address; one looks like opc.tcp://127.0.0.1:4840, without user or password")
