"""Browsing (OPC 10000-4, View Service Set)."""

from collections.abc import Iterable, Iterator
from functools import partial
from typing import Any, NamedTuple

from asyncua import ua

from shopsim.opcua import names
from shopsim.opcua.stack import limits
from shopsim.opcua.stack.basics import GOOD, BlamelessError, Id, Results, StatusError, each, errors
from shopsim.opcua.stack.sessions import Session
from shopsim.opcua.stack.space import Space

_Mask = ua.BrowseResultMask
_WHOLE_PATH = 2**32 - 1  # as the RemainingPathIndex
_DIRECTIONS = {
    ua.BrowseDirection.Forward: (True,),
    ua.BrowseDirection.Inverse: (False,),
    ua.BrowseDirection.Both: (True, False),
}


class _Listing(NamedTuple):
    """References that are still to be described."""

    references: list[Any]
    mask: int
    page_size: int


class Views:
    def __init__(self, space: Space) -> None:
        self._space = space

    def browse(self, session: Session, request: ua.BrowseParameters) -> Results:
        if not request.View.ViewId.is_null():
            raise errors.BadViewIdUnknown

        def browse_one(wanted: ua.BrowseDescription) -> ua.BrowseResult:
            found = self._matching(wanted)
            size = request.RequestedMaxReferencesPerNode or len(found)
            return self._page(session, _Listing(found, wanted.ResultMask, size))

        session.browse_points.begin_request()
        return each(request.NodesToBrowse, browse_one, ua.BrowseResult)

    def browse_next(self, session: Session, request: ua.BrowseNextParameters) -> Results:
        def go_on(point: bytes) -> ua.BrowseResult:
            listing = session.browse_points.take(point)
            return ua.BrowseResult() if request.ReleaseContinuationPoints else self._page(session, listing)

        session.browse_points.begin_request()
        return each(request.ContinuationPoints, go_on, ua.BrowseResult)

    def translate(self, _: Session, request: ua.TranslateBrowsePathsToNodeIdsParameters) -> Results:
        return each(request.BrowsePaths, self._follow, ua.BrowsePathResult)

    def register(self, _: Session, request: ua.RegisterNodesParameters) -> ua.RegisterNodesResult:
        """Every node is as quick to reach as any other, so it keeps its id."""
        return ua.RegisterNodesResult(_counted(request.NodesToRegister))

    def unregister(self, _: Session, request: ua.UnregisterNodesParameters) -> None:
        _counted(request.NodesToUnregister)

    def _matching(self, wanted: ua.BrowseDescription) -> list[Any]:
        space, kind, classes = self._space, wanted.ReferenceTypeId, wanted.NodeClassMask
        space.node(wanted.NodeId)
        if wanted.BrowseDirection not in _DIRECTIONS:
            raise errors.BadBrowseDirectionInvalid
        if not kind.is_null() and space.node_class(kind) != ua.NodeClass.ReferenceType:
            raise errors.BadReferenceTypeIdInvalid
        found = self._references(wanted.NodeId, _DIRECTIONS[wanted.BrowseDirection], kind, wanted.IncludeSubtypes)
        return [own for own in found if not classes or classes & space.node_class(own.NodeId)]

    def _references(self, nodeid: Id, forward: tuple[bool, ...], kind: Id, subtypes: bool) -> Iterator[Any]:
        """A null `kind` stands for all."""
        space, any_kind = self._space, kind.is_null()
        kinds = space.subtypes(kind) if subtypes and space.node_class(kind) == ua.NodeClass.ReferenceType else {kind}
        for own in space.node(nodeid).references:
            if own.IsForward in forward and (any_kind or own.ReferenceTypeId in kinds):
                yield own

    def _page(self, session: Session, listing: _Listing) -> ua.BrowseResult:
        references, mask, size = listing
        point = (
            session.browse_points.keep(listing._replace(references=references[size:])) if references[size:] else None
        )
        return ua.BrowseResult(GOOD, point, list(map(partial(self._describe, mask), references[:size])))

    def _describe(self, mask: int, reference: Any) -> ua.ReferenceDescription:
        """From the target itself, as asyncua's copies of its attributes have gaps."""
        space, target = self._space, reference.NodeId
        described = ua.ReferenceDescription(
            NodeId=target, IsForward=reference.IsForward and bool(mask & _Mask.IsForward)
        )
        if mask & _Mask.ReferenceTypeId:
            described.ReferenceTypeId = reference.ReferenceTypeId
        for name in ("NodeClass", "BrowseName", "DisplayName"):
            if mask & _Mask[name]:
                setattr(described, name, space.attribute(target, ua.AttributeIds[name]))
        if mask & _Mask.TypeDefinition:
            described.TypeDefinition = next(space.targets(target, "HasTypeDefinition"), Id())
        return described

    def _follow(self, path: ua.BrowsePath) -> ua.BrowsePathResult:
        space, steps = self._space, path.RelativePath.Elements
        space.node(path.StartingNode)
        if not steps:
            raise errors.BadNothingToDo
        if not all(step.TargetName.Name for step in steps):
            raise errors.BadBrowseNameInvalid
        reached = {path.StartingNode: None}  # a node may be reached along several references
        for step in steps:
            direction = (not step.IsInverse,)
            neighbours = {
                reference.NodeId: space.attribute(reference.NodeId, ua.AttributeIds.BrowseName)
                for nodeid in reached
                for reference in self._references(nodeid, direction, step.ReferenceTypeId, step.IncludeSubtypes)
            }
            if not (reached := {nodeid: None for nodeid, name in neighbours.items() if name == step.TargetName}):
                raise _no_match(step.TargetName, neighbours.values())
        return ua.BrowsePathResult(GOOD, [ua.BrowsePathTarget(nodeid, _WHOLE_PATH) for nodeid in reached])


def _no_match(wanted: ua.QualifiedName, offered: Iterable[ua.QualifiedName]) -> StatusError:
    """A path is also how a client asks whether a member that a specification leaves optional is there."""
    cause = f"the path leads to no {wanted.to_string()}"
    if meant := next((name for name in offered if name.Name == wanted.Name), None):
        return StatusError("BadNoMatch", f"{cause}; did you mean {meant.to_string()}?")
    return (BlamelessError if wanted.NamespaceIndex in names.STANDARD else StatusError)("BadNoMatch", cause)


def _counted(nodeids: list[Id] | None) -> list[Id]:
    if not nodeids:
        raise errors.BadNothingToDo
    if len(nodeids) > limits.OPERATIONS:
        raise errors.BadTooManyOperations
    return nodeids
