"""Vector intrinsics: four complex numbers, or eight reals, as one LLVM `<8 x double>`.

That is one AVX-512 register; on other CPUs LLVM splits it. Arrays are addressed by row, where
row r of a C-contiguous array is its doubles 8r to 8r + 7. Nothing here checks bounds.
"""

from collections.abc import Callable, Iterable
from typing import Any

from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.extending import intrinsic, models, register_model

LANES = 4  # complex numbers in a row

_DOUBLE = ir.DoubleType()
_VECTOR = ir.VectorType(_DOUBLE, 8)
_INDEX = ir.IntType(64)


class Lanes(types.Type):
    def __init__(self) -> None:
        super().__init__(name="simrepro.Lanes")


@register_model(Lanes)
class _LanesModel(models.PrimitiveModel):
    def __init__(self, manager: Any, front_end_type: Any) -> None:
        super().__init__(manager, front_end_type, _VECTOR)


_lanes = Lanes()


class _Emitter:
    """LLVM's builder, with the few vector idioms that the intrinsics need."""

    def __init__(self, builder: Any) -> None:
        self.ir = builder

    def call(self, name: str, *arguments: Any) -> Any:
        signature = ir.FunctionType(_VECTOR, [_VECTOR] * len(arguments))
        function = cgutils.get_or_insert_function(self.ir.module, signature, f"llvm.{name}.v8f64")
        return self.ir.call(function, arguments)

    def fma(self, a: Any, b: Any, c: Any) -> Any:
        return self.call("fmuladd", a, b, c)

    def pick(self, a: Any, b: Any, lanes: Iterable[int]) -> Any:
        mask = ir.Constant(ir.VectorType(ir.IntType(32), 8), list(lanes))
        return self.ir.shuffle_vector(a, b, mask)

    def spread(self, scalar: Any) -> Any:
        first = self.ir.insert_element(_VECTOR(ir.Undefined), scalar, _INDEX(0))
        return self.pick(first, first, [0] * 8)

    def product(self, real: Any, imag: Any, v: Any) -> Any:
        """(real + j·imag)·v, for parts that each fill both doubles of a lane."""
        return self.add_imaginary(self.ir.fmul(real, v), self.ir.fmul(imag, v))

    def add_imaginary(self, a: Any, b: Any) -> Any:
        """a + j·b."""
        return self.fma(self.pick(b, b, [1, 0, 3, 2, 5, 4, 7, 6]), _VECTOR([-1.0, 1.0] * 4), a)

    def parts(self, low: Any, high: Any) -> tuple[Any, Any]:
        """The real and the imaginary parts of the eight numbers in two rows."""
        return self.pick(low, high, range(0, 16, 2)), self.pick(low, high, range(1, 16, 2))

    def address(self, data: Any, row: Any) -> Any:
        return self.ir.gep(self.ir.bitcast(data, _VECTOR.as_pointer()), [row])

    def load(self, data: Any, row: Any) -> Any:
        return self.ir.load(self.address(data, row), align=8, typ=_VECTOR)

    def store(self, data: Any, row: Any, value: Any) -> None:
        self.ir.store(value, self.address(data, row), align=8)


def _operation(result: Any) -> Callable[[Callable[..., Any]], Any]:
    """Make an intrinsic of `emit(emitter, *arguments)`; arrays arrive as their data pointers."""

    def decorate(emit: Callable[..., Any]) -> Any:
        def generate(context: Any, builder: Any, signature: Any, packed: Any) -> Any:
            values = [
                context.make_array(kind)(context, builder, value).data
                if isinstance(kind, types.Array)
                else value
                for kind, value in zip(
                    signature.args[0], cgutils.unpack_tuple(builder, packed[0]), strict=True
                )
            ]
            value = emit(_Emitter(builder), *values)
            if isinstance(value, tuple):
                return context.make_tuple(builder, result, value)
            return context.get_dummy_value() if value is None else value

        def define(typing_context: Any, *arguments: Any) -> Any:
            return result(types.StarArgTuple.from_types(arguments)), generate

        define.__name__ = emit.__name__
        return intrinsic(define)

    return decorate


@_operation(_lanes)
def zeros(e: _Emitter) -> Any:
    return _VECTOR([0.0] * 8)


@_operation(_lanes)
def spread(e: _Emitter, value: Any) -> Any:
    """Eight copies of a real."""
    return e.spread(value)


@_operation(_lanes)
def load(e: _Emitter, array: Any, row: Any) -> Any:
    return e.load(array, row)


@_operation(types.none)
def store(e: _Emitter, array: Any, row: Any, value: Any) -> None:
    e.store(array, row, value)


@_operation(_lanes)
def add(e: _Emitter, a: Any, b: Any) -> Any:
    return e.ir.fadd(a, b)


@_operation(types.UniTuple(_lanes, 2))
def even_odd(e: _Emitter, a: Any, b: Any) -> Any:
    """(a + b, a − b): the parts of a field that a mirror keeps and negates."""
    return e.ir.fadd(a, b), e.ir.fsub(a, b)


@_operation(_lanes)
def transmit(e: _Emitter, field: Any, theta: Any, atom: Any) -> Any:
    """The field behind a meta-atom: times entry `atom` of the complex array `theta`."""
    real = e.ir.bitcast(e.ir.gep(theta, [atom]), _DOUBLE.as_pointer())
    parts = (e.ir.load(p, typ=_DOUBLE) for p in (real, e.ir.gep(real, [_INDEX(1)])))
    real_part, imag_part = map(e.spread, parts)
    return e.product(real_part, imag_part, field)


@_operation(_lanes)
def overlaps(e: _Emitter, u: Any, u_row: Any, v: Any, v_row: Any) -> Any:
    """For four consecutive atoms, conj(Σ_k u_k·v_k) over the four lanes k: an atom a lane."""
    sums = []
    for atom in map(_INDEX, range(LANES)):
        a, b = e.load(u, e.ir.add(u_row, atom)), e.load(v, e.ir.add(v_row, atom))
        real, imag = e.pick(a, a, [0, 0, 2, 2, 4, 4, 6, 6]), e.pick(a, a, [1, 1, 3, 3, 5, 5, 7, 7])
        sums.append(e.product(real, imag, b))
    even, odd = [0, 1, 4, 5, 8, 9, 12, 13], [2, 3, 6, 7, 10, 11, 14, 15]
    while len(sums) > 1:
        pairs = zip(sums[::2], sums[1::2], strict=True)
        sums = [e.ir.fadd(e.pick(a, b, even), e.pick(a, b, odd)) for a, b in pairs]
    return e.ir.fmul(sums[0], _VECTOR([1.0, -1.0] * 4))


@_operation(_lanes)
def project(e: _Emitter, theta: Any, gradient: Any, step: Any, out: Any, row: Any) -> Any:
    """Put Π(θ + step·∇) of two rows into `out`; return each atom's squared move.

    Where θ + step·∇ is zero, any phase is a projection, and the old one is kept.
    """
    rows = (row, e.ir.add(row, _INDEX(1)))
    old = [e.load(theta, r) for r in rows]
    real, imag = e.parts(
        *(e.fma(e.spread(step), e.load(gradient, r), t) for r, t in zip(rows, old, strict=True))
    )
    modulus = e.call("sqrt", e.fma(real, real, e.ir.fmul(imag, imag)))
    scale = e.ir.fdiv(_VECTOR([1.0] * 8), modulus)
    is_zero = e.ir.fcmp_ordered("==", modulus, _VECTOR([0.0] * 8))
    old_real, old_imag = e.parts(*old)
    real = e.ir.select(is_zero, old_real, e.ir.fmul(real, scale))
    imag = e.ir.select(is_zero, old_imag, e.ir.fmul(imag, scale))
    e.store(out, rows[0], e.pick(real, imag, [0, 8, 1, 9, 2, 10, 3, 11]))
    e.store(out, rows[1], e.pick(real, imag, [4, 12, 5, 13, 6, 14, 7, 15]))
    real, imag = e.ir.fsub(real, old_real), e.ir.fsub(imag, old_imag)
    return e.fma(real, real, e.ir.fmul(imag, imag))


@_operation(_lanes)
def multiply_add(e: _Emitter, a: Any, b: Any, c: Any) -> Any:
    """a·b + c on eight reals."""
    return e.fma(a, b, c)


@_operation(types.float64)
def total(e: _Emitter, a: Any) -> Any:
    """The sum of eight reals."""
    for width in (4, 2, 1):
        a = e.ir.fadd(a, e.pick(a, a, [i ^ width for i in range(8)]))
    return e.ir.extract_element(a, _INDEX(0))


TILE_ROWS = 12  # two sums a row in 24 of AVX-512's 32 registers


@_operation(types.none)
def tile_product(
    e: _Emitter, matrix: Any, start: Any, rows: Any, columns: Any, x: Any, x_row: Any, y: Any,
    y_row: Any,
) -> None:  # fmt: skip
    """y[y_row + i] = Σ_j A[i, j]·x[x_row + j], for up to TILE_ROWS rows held in registers.

    A is stored column by column in the complex array `matrix`, from entry `start`.
    """
    entries = e.ir.bitcast(e.ir.gep(matrix, [start]), _DOUBLE.as_pointer())
    done = e.ir.append_basic_block("tile.done")
    switch = e.ir.switch(rows, done)
    for height in range(1, TILE_ROWS + 1):
        block = e.ir.append_basic_block(f"tile.{height}")
        switch.add_case(height, block)
        e.ir.position_at_end(block)
        # Re(A)·x and Im(A)·x are summed apart, which leaves only multiply-adds in the loop.
        sums = [cgutils.alloca_once_value(e.ir, _VECTOR([0.0] * 8)) for _ in range(2 * height)]
        with cgutils.for_range(e.ir, columns) as loop:
            source = e.load(x, e.ir.add(x_row, loop.index))
            column = e.ir.gep(entries, [e.ir.mul(loop.index, _INDEX(2 * height))])
            for i, partial in enumerate(sums):
                entry = e.spread(e.ir.load(e.ir.gep(column, [_INDEX(i)]), typ=_DOUBLE))
                e.ir.store(e.fma(entry, source, e.ir.load(partial)), partial)
        for i in range(height):
            value = e.add_imaginary(e.ir.load(sums[2 * i]), e.ir.load(sums[2 * i + 1]))
            e.store(y, e.ir.add(y_row, _INDEX(i)), value)
        e.ir.branch(done)
    e.ir.position_at_end(done)
