from tests.opcua.clients import guest
from tests.opcua.inventory import inventory
from tests.shops import ROOT, shop


async def test_every_node_and_reference_of_protocol_1_is_still_there(shopsim_plant):
    released = (ROOT / "tests" / "stored" / "format-1" / "opcua-nodes.txt").read_text().splitlines()
    async with guest(shopsim_plant(shop({"S": {"machines": ["M"]}}, {"A": {"S": 1}})).url) as g:
        assert len(released) > 500 and set(released) - await inventory(g.client) == set()
