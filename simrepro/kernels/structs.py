"""Groups of arrays and numbers that kernels pass by address.

numba passes a tuple of arrays as every word of every array, which is slow to call from Python and
far slower to compile. A `Struct` is one pointer, and a kernel loads the fields that it uses.
"""

import ctypes
import math
from dataclasses import dataclass
from typing import Annotated, Any, ClassVar, dataclass_transform, get_args

import numba
import numpy as np
from llvmlite import ir
from numba import types
from numba.core.typing.templates import AttributeTemplate
from numba.extending import infer_getattr, lower_getattr_generic, models, register_model
from numpy.typing import NDArray

from simrepro.model.arrays import Complex, Integer, Real

# C-contiguous arrays, by their number of axes.
Integer1 = Annotated[Integer, np.int64, 1]
Integer2 = Annotated[Integer, np.int64, 2]
Real1 = Annotated[Real, np.float64, 1]
Real2 = Annotated[Real, np.float64, 2]
Complex1 = Annotated[Complex, np.complex128, 1]
Complex2 = Annotated[Complex, np.complex128, 2]
Complex3 = Annotated[Complex, np.complex128, 3]
Complex4 = Annotated[Complex, np.complex128, 4]

_SCALARS = {None: types.none, bool: types.boolean, int: types.int64, float: types.float64}
_WORD = ir.IntType(64)
_CACHE_LINE_BYTES = 64


class _StructType(types.Type):
    """numba's type for one subclass of `Struct`. `layout` has each field's first word and type."""

    def __init__(self, name: str, annotations: dict[str, Any]) -> None:
        super().__init__(name=f"simrepro.{name}")
        # A field is one word; an array is its address and then its shape.
        self.layout: dict[str, tuple[int, Any]] = {}
        self.size = 0
        for field, annotation in annotations.items():
            kind = numba_type(annotation)
            self.layout[field] = self.size, kind
            self.size += 1 + getattr(kind, "ndim", 0)


@dataclass_transform(frozen_default=True)
class Struct:
    """A frozen dataclass that kernels can read. Its arrays stay writable."""

    numba_type: ClassVar[_StructType]
    _as_parameter_: ClassVar[Any]  # set on each instance: the words that ctypes passes

    def __init_subclass__(cls) -> None:
        cls.numba_type = _StructType(cls.__name__, cls.__annotations__)
        dataclass(frozen=True, eq=False)(cls)

    def __post_init__(self) -> None:
        words = []
        for field, (_, kind) in self.numba_type.layout.items():
            value = getattr(self, field)
            if isinstance(kind, types.Array):
                fits = value.dtype == kind.dtype.name and value.ndim == kind.ndim
                if not (fits and value.flags.c_contiguous):
                    raise TypeError(f"{type(self).__name__}.{field} must be an {kind}")
                words += [value.ctypes.data, *value.shape]
            elif isinstance(kind, _StructType):
                words.append(ctypes.addressof(value._as_parameter_))
            elif kind == types.float64:
                words.append(np.float64(value).view(np.int64))
            else:
                words.append(value)
        array_type = ctypes.c_int64 * len(words)
        object.__setattr__(self, "_as_parameter_", array_type(*words))


def numba_type(annotation: Any) -> Any:
    """Return numba's type for an array alias above, a scalar type, or a `Struct`."""
    if arguments := get_args(annotation):
        _, dtype, axes = arguments
        return types.Array(numba.from_dtype(np.dtype(dtype)), axes, "C")
    return _SCALARS.get(annotation) or annotation.numba_type


def aligned_zeros(shape: tuple[int, ...], dtype: Any = np.complex128) -> NDArray[Any]:
    """Return zeros that start on a cache line, so that no row straddles two."""
    size = math.prod(shape) * np.dtype(dtype).itemsize
    memory = np.zeros(size + _CACHE_LINE_BYTES, np.uint8)
    start = -memory.ctypes.data % _CACHE_LINE_BYTES
    return memory[start : start + size].view(dtype).reshape(shape)


@register_model(_StructType)
class _StructModel(models.PrimitiveModel):
    def __init__(self, manager: Any, front_end_type: Any) -> None:
        super().__init__(manager, front_end_type, _WORD.as_pointer())


@infer_getattr
class _FieldTypes(AttributeTemplate):
    key = _StructType

    def generic_resolve(self, struct: _StructType, field: str) -> Any:
        return struct.layout[field][1] if field in struct.layout else None


@lower_getattr_generic(_StructType)  # type: ignore[untyped-decorator]
def _load_field(context: Any, builder: Any, struct: _StructType, words: Any, field: str) -> Any:
    """Emit the code for `struct.field` in a kernel."""
    start, kind = struct.layout[field]

    def load(offset: int, as_type: Any) -> Any:
        address = builder.gep(words, [_WORD(start + offset)])
        value = builder.load(builder.bitcast(address, as_type.as_pointer()), typ=as_type)
        # No kernel writes these words, so LLVM may keep them in registers across stores.
        value.set_metadata("invariant.load", builder.module.add_metadata([]))
        return value

    if kind == types.boolean:
        return builder.trunc(load(0, _WORD), ir.IntType(1))
    if not isinstance(kind, types.Array):
        return load(0, context.get_value_type(kind))
    array = context.make_array(kind)(context, builder)
    shape = [load(1 + axis, _WORD) for axis in range(kind.ndim)]
    strides = [_WORD(kind.dtype.bitwidth // 8)]
    for length in reversed(shape[1:]):
        strides.insert(0, builder.mul(strides[0], length))
    data = load(0, array.data.type)
    context.populate_array(
        array, data=data, shape=shape, strides=strides, itemsize=strides[-1], meminfo=None
    )
    return array._getvalue()
