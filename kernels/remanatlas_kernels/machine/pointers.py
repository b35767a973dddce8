"""A record as the compiler sees it: a bare address, from which each field lies at a fixed offset.

Numba's own records make an array of every row that is touched, which adds a third to the time to compile.
"""

from functools import cache
from typing import Any

import numpy as np
from llvmlite import ir
from numba import types
from numba.extending import (
    infer_getattr,
    intrinsic,
    lower_getattr_generic,
    lower_setattr_generic,
    models,
    overload_attribute,
    register_model,
)


class RecordAt(types.Type):
    """Numba's type for the address of a record, whose `layout` is a NumPy dtype."""

    def __init__(self, dtype: np.dtype[Any]) -> None:
        self.layout: Any = dtype
        if not HAS_TEMPLATE:
            for name in dtype.names or ():
                _declare_field(name)
        super().__init__(f"RecordAt({'_'.join((dtype.names or ())[:2])})")

    @property
    def key(self) -> Any:
        return self.layout


def type_of(dtype: np.dtype[Any]) -> Any:
    """Numba's type for a field or an argument with this dtype.

    A single number is read at once. A row, an array or a record is passed on by its address.
    """
    if dtype.names is not None:
        return RecordAt(dtype)
    if dtype.kind == "u":  # An unsigned integer marks an Array: the address of floats elsewhere.
        return types.CPointer(types.float64)
    number = types.float64 if dtype.base.kind == "f" else types.int64
    return types.CPointer(number) if dtype.shape else number


register_model(RecordAt)(models.OpaqueModel)


def _type_of_field(record: RecordAt, name: str) -> Any:
    return type_of(record.layout[name]) if name in record.layout.names else None


def _declare_all_fields() -> bool:
    """Tell Numba the types of all records' fields by one template. Returns whether it could.

    That compiles faster than a declaration for each name, but is not public in Numba.
    """
    try:
        from numba.core.typing.templates import AttributeTemplate
    except ImportError:
        return False

    @infer_getattr
    class Fields(AttributeTemplate):
        key = RecordAt

        def generic_resolve(self, record: RecordAt, name: str) -> Any:
            return _type_of_field(record, name)

    return True


HAS_TEMPLATE = _declare_all_fields()


@cache
def _declare_field(name: str) -> None:
    """Let compiled code read the field `name` of any record that has it, by Numba's public interface."""

    @intrinsic
    def read(typing: Any, record: Any) -> Any:
        def emit(context: Any, builder: Any, signature: Any, args: Any) -> Any:
            return _get(context, builder, record, args[0], name)

        return _type_of_field(record, name)(record), emit

    @overload_attribute(RecordAt, name, jit_options={"forceinline": True})
    def field(record: Any) -> Any:
        def get(record: Any) -> Any:
            return read(record)

        return get if name in record.layout.names else None


def _address(builder: Any, record: RecordAt, base: Any, name: str) -> Any:
    return builder.gep(base, [ir.IntType(64)(record.layout.fields[name][1])], inbounds=True)


@lower_getattr_generic(RecordAt)
def _get(context: Any, builder: Any, record: RecordAt, base: Any, name: str) -> Any:
    """Emit the code for `record.name`: a load for a single value, or the address of a row or inner record."""
    kind = type_of(record.layout[name])
    address = _address(builder, record, base, name)
    if record.layout[name].kind != "V":
        return builder.load(builder.bitcast(address, context.get_value_type(kind).as_pointer()))
    return builder.bitcast(address, context.get_value_type(kind))


@lower_setattr_generic(RecordAt)
def _set(context: Any, builder: Any, signature: Any, args: Any, name: str) -> None:
    """Emit the code for `record.name = value`, which casts the value to the field's type."""
    kind = type_of(signature.args[0].layout[name])
    address = _address(builder, signature.args[0], args[0], name)
    value = context.cast(builder, args[1], signature.args[1], kind)
    builder.store(value, builder.bitcast(address, value.type.as_pointer()))


@intrinsic
def shifted(typing: Any, first: Any, count: Any) -> Any:
    """In an array of records or of numbers, the place that lies `count` further on."""

    def emit(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        size = first.layout.itemsize if isinstance(first, RecordAt) else 1
        return builder.gep(args[0], [builder.mul(args[1], ir.IntType(64)(size))])

    return first(first, types.int64), emit


@intrinsic
def floats_of(typing: Any, record: Any) -> Any:
    """A record's rows as one array."""

    def emit(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        return builder.bitcast(args[0], ir.DoubleType().as_pointer())

    return types.CPointer(types.float64)(record), emit
