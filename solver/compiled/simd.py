"""Vectors of 32 numbers for kernels, which LLVM maps to whatever SIMD instructions the processor has.

The solver's hot loops run over a few dozen numbers: too few for a compiler's own vectoriser, whose scalar
remainder loop then does most of the work. Vectors take `+`, `-` and `*`, with each other or with a number on the
right. Nothing checks bounds, so an array that is read this way needs WIDTH spare places at its end.
"""

import operator
from collections.abc import Callable
from typing import Any

from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.extending import intrinsic, models, overload, register_model

WIDTH = 32

Vector = Any


class VectorType(types.Type):  # type: ignore[misc]
    def __init__(self, dtype: Any) -> None:
        self.dtype = dtype
        super().__init__(f"Vector({dtype})")


@register_model(VectorType)
class VectorModel(models.PrimitiveModel):  # type: ignore[misc]
    def __init__(self, manager: Any, vector: VectorType) -> None:
        super().__init__(manager, vector, ir.VectorType(ir.IntType(vector.dtype.bitwidth), WIDTH))


def address(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
    array_type, index_type = signature.args[:2]
    array = context.make_array(array_type)(context, builder, arguments[0])
    index = cgutils.unpack_tuple(builder, arguments[1]) if isinstance(index_type, types.BaseTuple) else arguments[1:2]
    first = cgutils.get_item_pointer(context, builder, array_type, array, index)
    return builder.bitcast(first, context.get_value_type(VectorType(array_type.dtype)).as_pointer())


def broadcast(builder: Any, number: Any, vector: Any) -> Any:
    if number.type.width > vector.element.width:
        number = builder.trunc(number, vector.element)
    first = builder.insert_element(vector(None), number, ir.IntType(32)(0))
    return builder.shuffle_vector(first, first, ir.VectorType(ir.IntType(32), WIDTH)(None))


@intrinsic
def read(_: Any, array: Any, index: Any) -> Any:
    """Return a vector of the WIDTH numbers from `array[index]` on."""
    return VectorType(array.dtype)(array, index), lambda *call: call[1].load(address(*call), align=1)


@intrinsic
def write(_: Any, array: Any, index: Any, vector: Any) -> Any:
    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> None:
        builder.store(arguments[2], address(context, builder, signature, arguments), align=1)

    return types.none(array, index, VectorType(array.dtype)), generate


def pairwise(combine: Callable[[Any, Any, Any], Any], result: Any = None) -> Any:
    def operation(_: Any, left: Any, right: Any) -> Any:
        def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
            first, second = arguments
            return combine(builder, first, second if right == left else broadcast(builder, second, first.type))

        return (result or left)(left, right), generate

    return intrinsic(operation)


def as_bits(builder: Any, flags: Any) -> Any:
    return builder.zext(builder.bitcast(flags, ir.IntType(WIDTH)), ir.IntType(64))


lower = pairwise(lambda builder, a, b: builder.select(builder.icmp_signed("<", a, b), a, b))
higher = pairwise(lambda builder, a, b: builder.select(builder.icmp_signed(">", a, b), a, b))
# A whole number whose bit i says whether a[i] >= b[i].
at_least = pairwise(lambda builder, a, b: as_bits(builder, builder.icmp_signed(">=", a, b)), types.int64)


def define(symbol: Callable[[Any, Any], Any], operation: Any) -> None:
    @overload(symbol, jit_options={"forceinline": True})
    def implementation(left, right):  # type: ignore[no-untyped-def]
        return (lambda left, right: operation(left, right)) if isinstance(left, VectorType) else None


define(operator.add, pairwise(ir.IRBuilder.add))
define(operator.sub, pairwise(ir.IRBuilder.sub))
define(operator.mul, pairwise(ir.IRBuilder.mul))


@intrinsic
def leading(_: Any, count: Any, number: Any) -> Any:
    """Return a 16-bit vector that holds `number` in the first `count` places and 0 in the rest."""

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        vector, width = context.get_value_type(signature.return_type), ir.IntType(64)(WIDTH)
        count = builder.select(builder.icmp_signed("<", arguments[0], width), arguments[0], width)
        inside = builder.icmp_signed("<", vector(list(range(WIDTH))), broadcast(builder, count, vector))
        return builder.select(inside, broadcast(builder, arguments[1], vector), vector(None))

    return VectorType(types.int16)(types.int64, types.int64), generate


@intrinsic
def total(_: Any, vector: Any) -> Any:
    """Return the sum of a 16-bit vector."""

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        wide = ir.VectorType(ir.IntType(32), WIDTH)
        name = f"llvm.vector.reduce.add.v{WIDTH}i32"
        add_up = cgutils.get_or_insert_function(builder.module, ir.FunctionType(wide.element, [wide]), name)
        return builder.sext(builder.call(add_up, [builder.sext(arguments[0], wide)]), ir.IntType(64))

    return types.int64(vector), generate


@intrinsic
def lowest_bit(_: Any, bits: Any) -> Any:
    """Return the index of the lowest bit that is set."""
    return types.int64(types.int64), lambda _, builder, __, arguments: builder.cttz(arguments[0], ir.IntType(1)(0))
