"""The types that shopsim uses of four companion specifications, with their official NodeIds and names.

DI 1.04, Machinery 1.03 (OPC 40001-1), ISA-95 Job Control 2.0 and Machinery Jobs 1.0.1 (OPC 40001-3).
"""

from shopsim.opcua.model.standard import dictionaries, job_types, machine_types, namespaces
from shopsim.opcua.model.standard.data_types import parameter, parameters
from shopsim.opcua.model.standard.structs import STRUCTS
from shopsim.opcua.stack.nodes import Nodes

__all__ = ["STRUCTS", "declare", "parameter", "parameters"]


def declare(nodes: Nodes) -> None:
    """Add the types, and the Machines folder."""
    for part in (namespaces, dictionaries, machine_types, job_types):
        part.declare(nodes)
