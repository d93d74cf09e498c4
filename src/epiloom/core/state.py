"""Engine state that Python and compiled code share, passed as one pointer.

::

    class World(State):
        people = array(PERSON)      # Python assigns, and may replace, a contiguous 1-D array
        time = scalar(np.float64)
        rules = scalar(RULES)       # a record
        queue = part(Queue)         # another State

Both sides write ``world.people[i].born`` or ``world.time``. Unlike a structref it has no reference
count and no compiled constructor. Python owns the arrays, so a kernel that runs short of room
returns and lets Python grow them.
"""

from typing import Any, ClassVar

import numpy as np
from llvmlite import ir
from numba.core import cgutils, types
from numba.core.typing.templates import AttributeTemplate
from numba.extending import (
    NativeValue,
    infer_getattr,
    lower_getattr_generic,
    lower_setattr_generic,
    models,
    register_model,
    unbox,
)
from numba.np.numpy_support import from_dtype
from numpy.typing import DTypeLike

_SPAN = np.dtype([("address", np.uintp), ("length", np.intp)])


def record(**fields: DTypeLike | tuple[DTypeLike, int | tuple[int, ...]]) -> np.dtype[Any]:
    """An aligned record type whose fields read as attributes on both sides."""
    return np.dtype((np.record, np.dtype(list(fields.items()), align=True)))


class _Field:
    def __init__(self, stored: np.dtype[Any], numba_type: Any, item: np.dtype[Any] | None = None) -> None:
        self.stored, self.numba_type, self.item = stored, numba_type, item

    def __set_name__(self, owner: type, name: str) -> None:
        self.name = name

    def __get__(self, state: "State", owner: type) -> Any:
        return state._owned[self.name] if self.name in state._owned else state._memory[self.name][0]

    def __set__(self, state: "State", value: Any) -> None:
        if self.item is not None:
            if value.dtype != self.item or value.ndim != 1 or not value.flags.c_contiguous:
                raise TypeError(f"{self.name} must be a contiguous 1-D array of {self.item}")
            state._owned[self.name], value = value, (value.ctypes.data, len(value))
        elif isinstance(self.numba_type, _StateType):
            state._owned[self.name], value = value, value._address
        state._memory[self.name][0] = value


def scalar(dtype: DTypeLike) -> Any:
    """A number or a record, zero at first."""
    return _Field(np.dtype(dtype), from_dtype(np.dtype(dtype)))


def array(dtype: DTypeLike) -> Any:
    """A 1-D array, empty at first."""
    return _Field(_SPAN, types.Array(from_dtype(np.dtype(dtype)), 1, "C"), np.dtype(dtype))


def part(state_class: type["State"]) -> Any:
    """Another state, which Python must assign before a kernel reads it."""
    return _Field(np.dtype(np.uintp), state_class._numba_type_)


class State:
    _numba_type_: ClassVar[Any]
    _layout: ClassVar[np.dtype[Any]]
    _fields: ClassVar[dict[str, _Field]]

    def __init_subclass__(cls) -> None:
        cls._fields = {name: field for name, field in vars(cls).items() if isinstance(field, _Field)}
        cls._layout = np.dtype([(name, field.stored) for name, field in cls._fields.items()], align=True)
        places = cls._layout.fields
        assert places is not None
        members = {name: (field.numba_type, places[name][1]) for name, field in cls._fields.items()}
        cls._numba_type_ = _StateType(f"{cls.__module__}.{cls.__qualname__}", members)

    def __init__(self, **values: Any) -> None:
        self._memory = np.zeros(1, self._layout)
        self._address = self._memory.ctypes.data
        self._owned: dict[str, Any] = {}
        empty = {name: np.zeros(0, field.item) for name, field in self._fields.items() if field.item is not None}
        for name, value in (empty | values).items():
            self._fields[name].__set__(self, value)

    def grow(self, name: str, length: int) -> None:
        """Make an array at least this long, keeping its content and adding zeros."""
        old = self._owned[name]
        if len(old) < length:
            new = np.zeros(max(length, len(old) * 3 // 2), old.dtype)
            new[: len(old)].view(np.uint8)[:] = old.view(np.uint8)
            setattr(self, name, new)


class _StateType(types.Type):
    def __init__(self, name: str, members: dict[str, tuple[Any, int]]) -> None:
        self.members = members
        super().__init__(name)


register_model(_StateType)(models.OpaqueModel)


@infer_getattr
class _Members(AttributeTemplate):
    key = _StateType

    def generic_resolve(self, state_type: _StateType, name: str) -> Any:
        return state_type.members[name][0] if name in state_type.members else None


@unbox(_StateType)
def _unbox(state_type: _StateType, state: Any, c: Any) -> Any:
    address = c.pyapi.object_getattr_string(state, "_address")
    pointer = c.pyapi.long_as_voidptr(address)
    c.pyapi.decref(address)
    return NativeValue(pointer)


def _place(builder: Any, state: Any, offset: int, stored: Any) -> Any:
    return builder.bitcast(builder.gep(state, [ir.Constant(ir.IntType(64), offset)]), stored.as_pointer())


@lower_getattr_generic(_StateType)
def _get_member(context: Any, builder: Any, state_type: _StateType, state: Any, name: str) -> Any:
    member, offset = state_type.members[name]
    if not isinstance(member, types.Array):
        return context.unpack_value(builder, member, _place(builder, state, offset, context.get_data_type(member)))
    from numba.np.arrayobj import populate_array

    item = context.get_data_type(member.dtype)
    size = context.get_constant(types.intp, context.get_abi_sizeof(item))
    data = builder.load(_place(builder, state, offset, item.as_pointer()))
    length = builder.load(_place(builder, state, offset + _SPAN["address"].itemsize, cgutils.intp_t))
    view = context.make_array(member)(context, builder)
    populate_array(view, data=data, shape=[length], strides=[size], itemsize=size, meminfo=None)
    return view._getvalue()


@lower_setattr_generic(_StateType)
def _set_member(context: Any, builder: Any, signature: Any, args: Any, name: str) -> None:
    member, offset = signature.args[0].members[name]
    if isinstance(member, types.Array):
        raise TypeError(f"only Python can replace the array {name}")
    value = context.cast(builder, args[1], signature.args[1], member)
    context.pack_value(builder, member, value, _place(builder, args[0], offset, context.get_data_type(member)))
