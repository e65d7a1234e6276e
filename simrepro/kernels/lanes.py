"""Vector intrinsics: four complex numbers, or eight reals, as one LLVM `<8 x double>`.

That is one AVX-512 register; on other CPUs LLVM splits it. Arrays are addressed by row, where
row r of a C-contiguous array is its doubles 8r to 8r + 7. Nothing here checks bounds.

A function under `@_operation` runs at compile time, and emits the code for its arguments. A kernel
calls it without the first argument, as in `load(array, row)`.
"""

from collections.abc import Callable, Iterable
from typing import Any

from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.extending import intrinsic, models, register_model

LANES = 4  # complex numbers in a row
ROW_BYTES = 64

_DOUBLE = ir.DoubleType()
_VECTOR = ir.VectorType(_DOUBLE, 8)
_INDEX = ir.IntType(64)


class Lanes(types.Type):
    """numba's type for one row held in a register."""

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
        """a·b + c, fused where the CPU can."""
        return self.call("fmuladd", a, b, c)

    def pick(self, a: Any, b: Any, lanes: Iterable[int]) -> Any:
        """Eight doubles by their indices, where those of `a` are 0 to 7 and of `b` 8 to 15."""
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
        return self.fma(self.swapped(b), _VECTOR([-1.0, 1.0] * 4), a)

    def swapped(self, a: Any) -> Any:
        return self.pick(a, a, [1, 0, 3, 2, 5, 4, 7, 6])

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
    """Make an intrinsic of `body(emitter, *arguments)`; arrays arrive as their data pointers."""

    def decorate(body: Callable[..., Any]) -> Any:
        def generate(context: Any, builder: Any, signature: Any, packed: Any) -> Any:
            kinds = signature.args[0]
            arguments = cgutils.unpack_tuple(builder, packed[0])
            for i, kind in enumerate(kinds):
                if isinstance(kind, types.Array):
                    arguments[i] = context.make_array(kind)(context, builder, arguments[i]).data
            value = body(_Emitter(builder), *arguments)
            if isinstance(value, tuple):
                return context.make_tuple(builder, result, value)
            return context.get_dummy_value() if value is None else value

        def define(typing_context: Any, *arguments: Any) -> Any:
            return result(types.StarArgTuple.from_types(arguments)), generate

        define.__name__ = body.__name__
        return intrinsic(define)

    return decorate


@_operation(_lanes)
def zeros(emit: _Emitter) -> Any:
    return _VECTOR([0.0] * 8)


@_operation(_lanes)
def spread(emit: _Emitter, value: Any) -> Any:
    """Eight copies of a real."""
    return emit.spread(value)


@_operation(_lanes)
def load(emit: _Emitter, array: Any, row: Any) -> Any:
    return emit.load(array, row)


@_operation(types.none)
def store(emit: _Emitter, array: Any, row: Any, value: Any) -> None:
    emit.store(array, row, value)


@_operation(_lanes)
def add(emit: _Emitter, a: Any, b: Any) -> Any:
    return emit.ir.fadd(a, b)


@_operation(types.UniTuple(_lanes, 2))
def even_odd(emit: _Emitter, a: Any, b: Any) -> Any:
    """(a + b, a − b): the parts of a field that a mirror keeps and negates."""
    return emit.ir.fadd(a, b), emit.ir.fsub(a, b)


@_operation(_lanes)
def transmit(emit: _Emitter, field: Any, theta: Any, atom: Any) -> Any:
    """The field behind a meta-atom: times entry `atom` of the complex array `theta`."""
    real_address = emit.ir.bitcast(emit.ir.gep(theta, [atom]), _DOUBLE.as_pointer())
    imag_address = emit.ir.gep(real_address, [_INDEX(1)])
    real = emit.spread(emit.ir.load(real_address, typ=_DOUBLE))
    imag = emit.spread(emit.ir.load(imag_address, typ=_DOUBLE))
    return emit.product(real, imag, field)


@_operation(_lanes)
def negated(emit: _Emitter, a: Any) -> Any:
    return emit.ir.fneg(a)


@_operation(_lanes)
def imaginary(emit: _Emitter, value: Any) -> Any:
    """Four copies of j times a real."""
    return emit.ir.fmul(emit.spread(value), _VECTOR([0.0, 1.0] * 4))


@_operation(_lanes)
def swapped(emit: _Emitter, a: Any) -> Any:
    """Each lane with its real and its imaginary part exchanged."""
    return emit.swapped(a)


@_operation(_lanes)
def add_product(emit: _Emitter, total: Any, factors: Any, a: Any) -> Any:
    """total + factors·a, lane by lane. In a loop with fixed factors, it is two multiply-adds."""
    real = emit.pick(factors, factors, [0, 0, 2, 2, 4, 4, 6, 6])
    imag = emit.pick(factors, factors, [1, 1, 3, 3, 5, 5, 7, 7])
    signed_imag = emit.ir.fmul(imag, _VECTOR([-1.0, 1.0] * 4))
    return emit.fma(signed_imag, emit.swapped(a), emit.fma(real, a, total))


@_operation(_lanes)
def inner(emit: _Emitter, straight: Any, crosswise: Any) -> Any:
    """Σ conj(u)·v in each lane, from the `multiply_add` sums of u with v and with `swapped(v)`."""
    firsts = emit.pick(straight, crosswise, [0, 8, 2, 10, 4, 12, 6, 14])
    seconds = emit.pick(straight, crosswise, [1, 9, 3, 11, 5, 13, 7, 15])
    return emit.fma(seconds, _VECTOR([1.0, -1.0] * 4), firsts)


@_operation(_lanes)
def overlaps(emit: _Emitter, u: Any, u_row: Any, v: Any, v_row: Any) -> Any:
    """For four consecutive atoms, conj(Σ_k u_k·v_k) over the four lanes k: an atom a lane."""
    sums = []
    for atom in map(_INDEX, range(LANES)):
        u_of_atom = emit.load(u, emit.ir.add(u_row, atom))
        v_of_atom = emit.load(v, emit.ir.add(v_row, atom))
        real = emit.pick(u_of_atom, u_of_atom, [0, 0, 2, 2, 4, 4, 6, 6])
        imag = emit.pick(u_of_atom, u_of_atom, [1, 1, 3, 3, 5, 5, 7, 7])
        sums.append(emit.product(real, imag, v_of_atom))
    # Each round adds neighbouring lanes, which packs two rows into one.
    even_lanes = [0, 1, 4, 5, 8, 9, 12, 13]
    odd_lanes = [2, 3, 6, 7, 10, 11, 14, 15]
    while len(sums) > 1:
        sums = [
            emit.ir.fadd(emit.pick(a, b, even_lanes), emit.pick(a, b, odd_lanes))
            for a, b in zip(sums[::2], sums[1::2], strict=True)
        ]
    conjugating = _VECTOR([1.0, -1.0] * 4)
    return emit.ir.fmul(sums[0], conjugating)


@_operation(_lanes)
def project(emit: _Emitter, theta: Any, gradient: Any, step: Any, out: Any, row: Any) -> Any:
    """Put Π(θ + step·∇) of two rows into `out`; return each atom's squared move.

    Where θ + step·∇ is zero, any phase is a projection, and the old one is kept.
    """
    next_row = emit.ir.add(row, _INDEX(1))
    old_low = emit.load(theta, row)
    old_high = emit.load(theta, next_row)
    low = emit.fma(emit.spread(step), emit.load(gradient, row), old_low)
    high = emit.fma(emit.spread(step), emit.load(gradient, next_row), old_high)
    real, imag = emit.parts(low, high)

    modulus = emit.call("sqrt", emit.fma(real, real, emit.ir.fmul(imag, imag)))
    scale = emit.ir.fdiv(_VECTOR([1.0] * 8), modulus)
    is_zero = emit.ir.fcmp_ordered("==", modulus, _VECTOR([0.0] * 8))
    old_real, old_imag = emit.parts(old_low, old_high)
    real = emit.ir.select(is_zero, old_real, emit.ir.fmul(real, scale))
    imag = emit.ir.select(is_zero, old_imag, emit.ir.fmul(imag, scale))
    emit.store(out, row, emit.pick(real, imag, [0, 8, 1, 9, 2, 10, 3, 11]))
    emit.store(out, next_row, emit.pick(real, imag, [4, 12, 5, 13, 6, 14, 7, 15]))

    real_move = emit.ir.fsub(real, old_real)
    imag_move = emit.ir.fsub(imag, old_imag)
    return emit.fma(real_move, real_move, emit.ir.fmul(imag_move, imag_move))


@_operation(_lanes)
def multiply_add(emit: _Emitter, a: Any, b: Any, c: Any) -> Any:
    """a·b + c on eight reals."""
    return emit.fma(a, b, c)


@_operation(types.float64)
def total(emit: _Emitter, a: Any) -> Any:
    """The sum of eight reals."""
    for width in (4, 2, 1):
        partners = emit.pick(a, a, [i ^ width for i in range(8)])  # the doubles `width` away
        a = emit.ir.fadd(a, partners)
    return emit.ir.extract_element(a, _INDEX(0))


TILE_ROWS = 12  # two sums a row in 24 of AVX-512's 32 registers


@_operation(types.none)
def tile_product(
    emit: _Emitter,
    matrix: Any,
    start: Any,
    rows: Any,
    columns: Any,
    x: Any,
    x_row: Any,
    y: Any,
    y_row: Any,
) -> None:
    """y[y_row + i] = Σ_j A[i, j]·x[x_row + j], for up to TILE_ROWS rows held in registers.

    A is stored column by column in the complex array `matrix`, from entry `start`. Each possible
    number of rows gets an unrolled loop of its own, and a switch on `rows` chooses among them.
    """
    entries = emit.ir.bitcast(emit.ir.gep(matrix, [start]), _DOUBLE.as_pointer())
    done = emit.ir.append_basic_block("tile.done")
    switch = emit.ir.switch(rows, done)
    zero = _VECTOR([0.0] * 8)
    for height in range(1, TILE_ROWS + 1):
        block = emit.ir.append_basic_block(f"tile.{height}")
        switch.add_case(height, block)
        emit.ir.position_at_end(block)
        # Re(A)·x and Im(A)·x are summed apart, which leaves only multiply-adds in the loop.
        sums = [cgutils.alloca_once_value(emit.ir, zero) for _ in range(2 * height)]
        with cgutils.for_range(emit.ir, columns) as loop:
            source = emit.load(x, emit.ir.add(x_row, loop.index))
            column = emit.ir.gep(entries, [emit.ir.mul(loop.index, _INDEX(2 * height))])
            for i, partial in enumerate(sums):
                entry = emit.ir.load(emit.ir.gep(column, [_INDEX(i)]), typ=_DOUBLE)
                added = emit.fma(emit.spread(entry), source, emit.ir.load(partial))
                emit.ir.store(added, partial)
        for i in range(height):
            from_real = emit.ir.load(sums[2 * i])
            from_imag = emit.ir.load(sums[2 * i + 1])
            value = emit.add_imaginary(from_real, from_imag)
            emit.store(y, emit.ir.add(y_row, _INDEX(i)), value)
        emit.ir.branch(done)
    emit.ir.position_at_end(done)
