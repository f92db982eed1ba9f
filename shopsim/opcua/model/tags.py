"""The scenario's tags: variables that clients write, and that the shop ignores."""

from collections.abc import Sequence

from shopsim.domain.signals import Tag
from shopsim.opcua import names
from shopsim.opcua.model.analogue import add_analogue_item, add_folder
from shopsim.opcua.stack.basics import Id, ns0
from shopsim.opcua.stack.nodes import Nodes
from shopsim.opcua.stack.parameters import Parameter
from shopsim.opcua.stack.variables import WritableVariable


def add_tags(nodes: Nodes, tags: Sequence[Tag]) -> None:
    folders: dict[str, Id] = {}
    for tag in tags:
        for owner in map(names.machine_path, tag.machines) if tag.machines is not None else [names.PLANT]:
            if owner not in folders:
                folders[owner] = add_folder(nodes, Id(owner, names.OWN), "Tags")
            variable = WritableVariable(Parameter(tag.name, ns0(tag.type)), tag.value, tag.range)
            add_analogue_item(nodes, folders[owner], variable, tag.range, tag.unit)
