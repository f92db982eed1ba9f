"""What a client can find of a plant, as lines of text. tests/stored has those of each released protocol."""

from asyncua import ua


async def inventory(client):
    """Each node outside the standard's own: its name, its type, its arguments, and the references that lead to it."""
    lines, waiting, seen = set(), [client.nodes.root], set()
    while waiting:
        node = waiting.pop()
        for reference in await node.get_references(direction=ua.BrowseDirection.Forward):
            target = client.get_node(reference.NodeId)
            if node.nodeid.NamespaceIndex or target.nodeid.NamespaceIndex:
                lines.add(" ".join(own.to_string() for own in (node.nodeid, reference.ReferenceTypeId, target.nodeid)))
            if target.nodeid in seen or not (target.nodeid.NamespaceIndex or target.nodeid.Identifier in _WAYS):
                continue
            seen.add(target.nodeid)
            waiting.append(target)
            if target.nodeid.NamespaceIndex:
                lines.add(await _described(target, reference))
    return lines


async def _described(node, reference):
    parts = [node.nodeid.to_string(), reference.NodeClass.name, reference.BrowseName.to_string()]
    if reference.NodeClass == ua.NodeClass.Variable:
        parts += [(await node.read_data_type()).to_string(), f"rank {await node.read_value_rank():d}"]
    if reference.BrowseName.Name.endswith("Arguments"):
        parts += [f"{own.Name}:{own.DataType.to_string()}:{own.ValueRank}" for own in await node.read_value()]
    return " ".join(parts)


# The standard nodes below which the plant has some of its own.
_WAYS = {
    getattr(ua.ObjectIds, name)
    for name in (
        *("ObjectsFolder", "Server", "TypesFolder", "ObjectTypesFolder", "BaseObjectType", "BaseEventType"),
        *("FolderType", "StateMachineType", "FiniteStateMachineType", "DataTypesFolder", "BaseDataType", "Structure"),
    )
}
