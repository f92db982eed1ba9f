"""Imports NodeSets into asyncua, and reports on the last like import_nodeset.js.

It runs in a process of its own, as asyncua keeps what it learns of a NodeSet for good. asyncua cannot make classes
for the official file of Machinery Jobs, so it is told not to.
"""

import asyncio
import json
import sys

from asyncua import Server, ua


async def described(server, method, label):
    listed = [own for own in await method.get_properties() if (await own.read_browse_name()).Name == label]
    arguments = await listed[0].read_value() if listed else []
    return [f"{own.Name}:{(await server.get_node(own.DataType).read_browse_name()).Name}" for own in arguments]


async def report(paths):
    server = Server()
    await server.init()
    for path in paths:
        nodes = list(map(server.get_node, await server.import_xml(path, auto_load_definitions=False)))
    methods = {
        node.nodeid.Identifier: [await described(server, node, f"{way}Arguments") for way in ("Input", "Output")]
        for node in nodes
        if await node.read_node_class() == ua.NodeClass.Method
    }
    return {"nodes": len(nodes), "methods": methods}


if __name__ == "__main__":
    print(json.dumps(asyncio.run(report(sys.argv[1:]))))
