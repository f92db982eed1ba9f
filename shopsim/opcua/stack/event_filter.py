"""Which events a client gets, and which of their fields (OPC 10000-4, EventFilter)."""

from collections.abc import Callable
from typing import Any

from asyncua import ua

from shopsim.opcua.stack import limits
from shopsim.opcua.stack.basics import GOOD, NO_VALUE, errors, ns0, status
from shopsim.opcua.stack.events import Fields
from shopsim.opcua.stack.operators import OPERATORS
from shopsim.opcua.stack.selection import index_range, part_of
from shopsim.opcua.stack.space import Space

_Field = Callable[[Fields], ua.Variant]
_Operand = Callable[[Fields, list[Any]], Any]  # the list has the results of the where clause's later elements


class EventFilter:
    """`status` says whether it can be used. `result` names the faults, or is None; `complaint` does so in words."""

    def __init__(self, space: Space, wanted: ua.EventFilter) -> None:
        clauses, elements = wanted.SelectClauses or [], wanted.WhereClause.Elements or []
        if max(len(clauses), sum(1 + len(own.FilterOperands or ()) for own in elements)) > limits.FILTER_PARTS:
            raise errors.BadMonitoredItemFilterUnsupported
        self._space = space
        self._selected: list[_Field] = []
        self._elements: list[_Operand] = []
        select_codes = [self._add_selected(clause) for clause in clauses]
        where = [self._add_element(own, range(index + 1, len(elements))) for index, own in enumerate(elements)]
        faults = [own.StatusCode for own in where if own.StatusCode != GOOD]
        self.status, self.result = GOOD, None
        self.complaint = _complaint(select_codes, [element.StatusCode for element in where])
        if status("BadFilterOperatorUnsupported") in faults:
            self.status = status("BadMonitoredItemFilterUnsupported")
        elif faults or GOOD not in select_codes:
            self.status = status("BadEventFilterInvalid")
        if faults or any(code != GOOD for code in select_codes):
            self.result = ua.EventFilterResult(select_codes, [], ua.ContentFilterResult(where if faults else []))

    def passes(self, fields: Fields) -> bool:
        """An element refers only to later ones, so one pass from the last to the first works out all."""
        results: list[Any] = [None] * len(self._elements)
        for index in reversed(range(len(results))):
            results[index] = self._elements[index](fields, results)
        return not results or results[0] is True

    def select(self, fields: Fields) -> list[ua.Variant]:
        return [field(fields) for field in self._selected]

    def _add_selected(self, clause: ua.SimpleAttributeOperand) -> ua.StatusCode:
        try:
            self._selected.append(self._field(clause))
        except ua.UaStatusCodeError as error:
            self._selected.append(lambda _: NO_VALUE)
            return ua.StatusCode(error.code)
        return GOOD

    def _field(self, clause: ua.SimpleAttributeOperand) -> _Field:
        """It is null in an event that is of another type, or does not have it."""
        kinds = None if clause.TypeDefinitionId.is_null() else self._event_types(clause.TypeDefinitionId)
        names, wanted = [own.Name for own in clause.BrowsePath or ()], index_range(clause.IndexRange)
        if not all(names):
            raise errors.BadBrowseNameInvalid
        if clause.AttributeId != (ua.AttributeIds.Value if names else ua.AttributeIds.NodeId):
            raise errors.BadAttributeIdInvalid
        path = "/".join(names)

        def field(fields: Fields) -> ua.Variant:
            if path not in fields or (kinds and fields["EventType"].Value not in kinds):
                return NO_VALUE
            return part_of(fields[path], wanted) or NO_VALUE

        return field

    def _event_types(self, kind: ua.NodeId) -> frozenset[ua.NodeId]:
        self._space.node(kind)
        if kind not in self._space.subtypes(ns0("BaseEventType")):
            raise errors.BadTypeDefinitionInvalid
        return self._space.subtypes(kind)

    def _add_element(self, element: ua.ContentFilterElement, later: range) -> ua.ContentFilterElementResult:
        try:
            self._elements.append(self._element(element.FilterOperator, element.FilterOperands or [], later))
        except ua.UaStatusCodeError as error:
            return ua.ContentFilterElementResult(ua.StatusCode(error.code))
        return ua.ContentFilterElementResult(GOOD)

    def _element(self, name: ua.FilterOperator, given: list[Any], later: range) -> _Operand:
        if name == ua.FilterOperator.OfType:
            return self._of_type(given)
        if (operator := OPERATORS.get(name)) is None:
            raise errors.BadFilterOperatorUnsupported
        if len(given) < operator.operands or (len(given) > operator.operands and not operator.takes_more):
            raise errors.BadFilterOperandCountMismatch
        if name == ua.FilterOperator.Like and len(str(_literal(given[1]))) > limits.PATTERN_LENGTH:
            raise errors.BadFilterOperandInvalid
        try:
            operands = [self._operand(own, later) for own in given]
        except ua.UaStatusCodeError:
            raise errors.BadFilterOperandInvalid from None
        return lambda fields, results: operator.apply(*[operand(fields, results) for operand in operands])

    def _of_type(self, given: list[Any]) -> _Operand:
        if len(given) != 1:
            raise errors.BadFilterOperandCountMismatch
        kind = _literal(given[0])
        if not isinstance(kind, ua.NodeId) or self._space.node_class(kind) != ua.NodeClass.ObjectType:
            raise errors.BadFilterOperandInvalid
        kinds = self._space.subtypes(kind)
        return lambda fields, _: fields["EventType"].Value in kinds

    def _operand(self, given: Any, later: range) -> _Operand:
        if isinstance(given, ua.LiteralOperand):
            return lambda *_: given.Value.Value
        if isinstance(given, ua.ElementOperand) and given.Index in later:
            return lambda _, results: results[given.Index]
        if isinstance(given, ua.SimpleAttributeOperand):
            field = self._field(given)
            return lambda fields, _: field(fields).Value
        raise errors.BadFilterOperandInvalid


def _complaint(select_codes: list[ua.StatusCode], where_codes: list[ua.StatusCode]) -> str:
    faults = [
        f"{part} {index} has {code.name}"
        for part, codes in (("select clause", select_codes), ("where element", where_codes))
        for index, code in enumerate(codes)
        if code != GOOD
    ]
    return "; ".join(faults) if select_codes else "the filter selects no field"


def _literal(operand: Any) -> Any:
    return operand.Value.Value if isinstance(operand, ua.LiteralOperand) else None
