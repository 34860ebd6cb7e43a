"""A numba type for eight float64 side by side, one from each of eight hierarchies.

One small matrix cannot fill a vector unit, but eight can. Code written with `Lanes` reads like
scalar code, and every operation is a vector instruction by construction: LLVM turns it into one
AVX-512, two AVX2 or four NEON instructions. A `Pointer` is indexed like a C array of `Lanes`.
"""

import operator
from collections.abc import Callable
from typing import Any

from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.extending import intrinsic, models, overload, register_model

from hlr_explorer.likelihood.kernels.compiler import inlined

LANES = 8
VECTOR = ir.VectorType(ir.DoubleType(), LANES)

# In annotations only: these values exist inside compiled code alone.
Lanes = Any
Pointer = Any


class LanesType(types.Type):
    def __init__(self) -> None:
        super().__init__(name="Lanes")


@register_model(LanesType)
class _LanesModel(models.PrimitiveModel):
    def __init__(self, manager: Any, numba_type: Any) -> None:
        super().__init__(manager, numba_type, VECTOR)


lanes_type = LanesType()


def shuffle(builder: Any, first: Any, second: Any, picks: list[int]) -> Any:
    """Emit a choice among the lanes of two vectors, numbered one after the other."""
    mask = ir.Constant(ir.VectorType(ir.IntType(32), LANES), picks)
    return builder.shuffle_vector(first, second, mask)


def _lanewise(emit: Callable[..., Any], result: Any, *operands: Any) -> Any:
    """The signature and code of an operation whose scalar operands are copied to every lane."""

    def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        vectors = []
        for value, kind in zip(values, signature.args, strict=True):
            if kind != lanes_type:
                scalar = context.cast(builder, value, kind, types.float64)
                first = builder.insert_element(VECTOR(ir.Undefined), scalar, ir.IntType(32)(0))
                value = shuffle(builder, first, first, [0] * LANES)
            vectors.append(value)
        return emit(builder, *vectors)

    return result(*operands), generate


def _llvm(name: str) -> Callable[..., Any]:
    def emit(builder: Any, *vectors: Any) -> Any:
        kind = ir.FunctionType(VECTOR, [VECTOR] * len(vectors))
        function = cgutils.get_or_insert_function(builder.module, kind, f"llvm.{name}.v{LANES}f64")
        return builder.call(function, vectors)

    return emit


def _define_operator(instruction: str, *operators: Any) -> None:
    # "contract" allows fused multiply-adds, and no other liberty with floating point.
    def emit(builder: Any, a: Any, b: Any) -> Any:
        return getattr(builder, instruction)(a, b, flags=["contract"])

    @intrinsic
    def apply(_: Any, a: Any, b: Any) -> Any:
        return _lanewise(emit, lanes_type, a, b)

    def choose(a: Any, b: Any) -> Any:
        def implementation(a: Any, b: Any) -> Any:
            return apply(a, b)

        return implementation if lanes_type in (a, b) else None

    for function in operators:
        overload(function)(choose)


_define_operator("fadd", operator.add, operator.iadd)
_define_operator("fsub", operator.sub, operator.isub)
_define_operator("fmul", operator.mul, operator.imul)
_define_operator("fdiv", operator.truediv)


@intrinsic
def splat(_: Any, value: Any) -> Any:
    """One number in every lane."""
    return _lanewise(lambda builder, vector: vector, lanes_type, value)


@intrinsic
def sqrt(_: Any, value: Any) -> Any:
    return _lanewise(_llvm("sqrt"), lanes_type, value)


@intrinsic
def magnitude(_: Any, value: Any) -> Any:
    return _lanewise(_llvm("fabs"), lanes_type, value)


@intrinsic
def with_sign(_: Any, value: Any, sign: Any) -> Any:
    return _lanewise(_llvm("copysign"), lanes_type, value, sign)


@intrinsic
def if_less(_: Any, a: Any, b: Any, then: Any, otherwise: Any) -> Any:
    """`then` in the lanes where a < b, and `otherwise` in the rest, NaN included."""

    def emit(builder: Any, a: Any, b: Any, then: Any, otherwise: Any) -> Any:
        return builder.select(builder.fcmp_ordered("<", a, b), then, otherwise)

    return _lanewise(emit, lanes_type, a, b, then, otherwise)


@inlined
def smaller(a: Lanes, b: Lanes) -> Lanes:
    """The minimum; b where either is NaN."""
    return if_less(a, b, a, b)


@inlined
def larger(a: Lanes, b: Lanes) -> Lanes:
    """The maximum; b where either is NaN."""
    return if_less(b, a, a, b)


@intrinsic
def any_less(_: Any, a: Any, b: Any) -> Any:
    """Whether a < b in any lane."""

    def emit(builder: Any, a: Any, b: Any) -> Any:
        bits = builder.bitcast(builder.fcmp_ordered("<", a, b), ir.IntType(LANES))
        return builder.icmp_unsigned("!=", bits, bits.type(0))

    return _lanewise(emit, types.boolean, a, b)


@intrinsic
def least_lane(_: Any, value: Any) -> Any:
    """The smallest of the eight numbers."""

    def emit(builder: Any, vector: Any) -> Any:
        for bit in (4, 2, 1):
            other = shuffle(builder, vector, vector, [lane ^ bit for lane in range(LANES)])
            vector = builder.select(builder.fcmp_ordered("<", vector, other), vector, other)
        return builder.extract_element(vector, ir.IntType(32)(0))

    return _lanewise(emit, types.float64, value)


@intrinsic
def pointer(_: Any, array: Any) -> Any:
    """A pointer to the first 64-byte boundary within a float64 array.

    It does not keep the array alive, so use it on a kernel's arguments only.
    """

    def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        data = context.make_array(signature.args[0])(context, builder, values[0]).data
        word = ir.IntType(64)
        address = builder.and_(builder.add(builder.ptrtoint(data, word), word(63)), word(-64))
        return builder.inttoptr(address, VECTOR.as_pointer())

    return types.CPointer(lanes_type)(array), generate


@intrinsic
def at(_: Any, start: Any, offset: Any) -> Any:
    """The pointer `offset` entries after `start`."""

    def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        return builder.gep(values[0], [values[1]], inbounds=True)

    return start(start, types.intp), generate


@intrinsic
def scalars(_: Any, start: Any) -> Any:
    """The same memory as single numbers: lane l of entry i is number i · LANES + l."""

    def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        return builder.bitcast(values[0], ir.DoubleType().as_pointer())

    return types.CPointer(types.float64)(start), generate
