"""Handing a named tuple to a kernel's parts as one address.

Numba would copy seven numbers for each of its arrays at every call. For the twin that is hundreds, which makes a call
dear and compiling slow.
"""

import hashlib
from functools import cache
from typing import Any, TypeVar

from numba import typeof, types
from numba.core import cgutils
from numba.core.datamodel.models import PrimitiveModel
from numba.core.typing.templates import AttributeTemplate
from numba.extending import NativeValue, infer_getattr, lower_getattr_generic, register_model, typeof_impl, unbox

_C = TypeVar("_C", bound=type)


def by_reference(named_tuple: _C) -> _C:
    """For a class of named tuples. A kernel can read their fields and pass them on, but not build or unpack them."""
    typeof_impl.register(named_tuple)(lambda value, _: _Reference(_type_by_value(value)))
    return named_tuple


def _type_by_value(value: Any) -> Any:
    if hasattr(value, "_fields"):
        return types.NamedTuple([_type_by_value(field) for field in value], type(value))
    return typeof(value)


class _Reference(types.Type):  # type: ignore[misc]
    """The address of a named tuple. One that is nested in it is reached by its address too."""

    def __init__(self, target: Any) -> None:
        self.target = target
        # Numba would put the whole description into the name of every function, and go through it for every hash.
        self._digest = hashlib.blake2b(f"{target.fields}{target}".encode(), digest_size=8).hexdigest()
        super().__init__(f"{target.instance_class.__name__}_{self._digest}")

    @property
    def key(self) -> Any:
        return self._digest

    def field(self, name: str) -> Any:
        kind = self.target[self.target.fields.index(name)]
        return _Reference(kind) if isinstance(kind, types.NamedTuple) else kind


class _Address(PrimitiveModel):  # type: ignore[misc]
    def __init__(self, manager: Any, reference: _Reference) -> None:
        super().__init__(manager, reference, cgutils.voidptr_t)


class _Fields(AttributeTemplate):  # type: ignore[misc]
    key = _Reference

    def generic_resolve(self, reference: _Reference, name: str) -> Any:
        return reference.field(name) if name in reference.target.fields else None


def _copy_to_stack(reference: _Reference, value: Any, call: Any) -> Any:
    """Once, when Python calls a kernel."""
    native = call.unbox(reference.target, value)
    address = cgutils.alloca_once_value(call.builder, native.value)
    return NativeValue(call.builder.bitcast(address, cgutils.voidptr_t), native.is_error, native.cleanup)


def _read_field(context: Any, builder: Any, reference: _Reference, address: Any, name: str) -> Any:
    offset = _offset(context.get_value_type(reference.target), context.target_data, reference.target.fields.index(name))
    place = builder.gep(address, [cgutils.intp_t(offset)], inbounds=True)
    if isinstance(kind := reference.field(name), _Reference):
        return place
    value = builder.load(builder.bitcast(place, context.get_value_type(kind).as_pointer()))
    value.set_metadata("invariant.load", builder.module.add_metadata([]))  # a tuple never changes
    return value


@cache
def _offset(structure: Any, layout: Any, index: int) -> int:
    """In bytes. LLVM parses the whole structure to answer."""
    return int(structure.get_element_offset(layout, index))


register_model(_Reference)(_Address)
infer_getattr(_Fields)
unbox(_Reference)(_copy_to_stack)
lower_getattr_generic(_Reference)(_read_field)
