"""Arithmetic on eight numbers at once (SIMD), for compiled loops.

Our loops are too short for LLVM to vectorise on its own. It turns these vectors into whatever
instructions the processor has. Indices are flat and are not checked.
"""

from __future__ import annotations

from collections.abc import Callable
from typing import Any

from llvmlite import ir
from numba import types
from numba.extending import intrinsic, models, register_model

from lnf_planner.arrays import Floats
from lnf_planner.planners.sampled.stagewise.compiled import inline, unsigned

LANES = 8
_VECTOR = ir.VectorType(ir.DoubleType(), LANES)
_FUSED = ("contract",)


class _VectorType(types.Type):
    def __init__(self) -> None:
        super().__init__("float64x8")


@register_model(_VectorType)
class _VectorModel(models.PrimitiveModel):
    def __init__(self, manager: Any, own: Any) -> None:
        super().__init__(manager, own, _VECTOR)


_vector = _VectorType()
_floats = types.float64[::1]


def _operation(signature: Any) -> Callable[[Callable[..., Any]], Any]:
    """Make an intrinsic of a function that takes LLVM's builder and the arguments' values."""

    def decorate(emit: Callable[..., Any]) -> Any:
        def generate(context: Any, builder: Any, _: Any, values: Any) -> Any:
            addresses = (
                context.make_array(kind)(context, builder, value).data if kind == _floats else value
                for kind, value in zip(signature.args, values, strict=True)
            )
            return emit(builder, *addresses)

        typers = {
            1: lambda context, a: (signature, generate),
            2: lambda context, a, b: (signature, generate),
            3: lambda context, a, b, c: (signature, generate),
        }
        return intrinsic(typers[len(signature.args)])

    return decorate


def _address(builder: Any, data: Any, index: Any) -> Any:
    return builder.bitcast(builder.gep(data, [index]), _VECTOR.as_pointer())


def _shuffled(builder: Any, vector: Any, lanes: list[int]) -> Any:
    mask = ir.Constant(ir.VectorType(ir.IntType(32), LANES), lanes)
    return builder.shuffle_vector(vector, vector, mask)


@_operation(_vector(_floats, types.int64))
def load(builder: Any, data: Any, index: Any) -> Any:
    return builder.load(_address(builder, data, index), align=8)


@_operation(types.none(_floats, types.int64, _vector))
def store(builder: Any, data: Any, index: Any, vector: Any) -> None:
    builder.store(vector, _address(builder, data, index), align=8)


@_operation(_vector(types.float64))
def splat(builder: Any, number: Any) -> Any:
    first = builder.insert_element(ir.Constant(_VECTOR, None), number, ir.IntType(32)(0))
    return _shuffled(builder, first, [0] * LANES)


@_operation(_vector(_vector, _vector, _vector))
def add_product(builder: Any, total: Any, left: Any, right: Any) -> Any:
    return builder.fadd(total, builder.fmul(left, right, flags=_FUSED), flags=_FUSED)


@_operation(types.boolean(_vector, _vector))
def any_above(builder: Any, left: Any, right: Any) -> Any:
    mask = builder.bitcast(builder.fcmp_ordered(">", left, right), ir.IntType(LANES))
    return builder.icmp_unsigned("!=", mask, mask.type(0))


@_operation(types.float64(_vector))
def _summed(builder: Any, vector: Any) -> Any:
    for distance in (4, 2, 1):
        other = _shuffled(builder, vector, [lane ^ distance for lane in range(LANES)])
        vector = builder.fadd(vector, other)
    return builder.extract_element(vector, ir.IntType(32)(0))


@inline
def dot(left: Floats, first: int, right: Floats, count: int) -> float:
    """``left[first:][:count] @ right[:count]``."""
    whole, totals = count - count % LANES, splat(0.0)
    for index in range(0, whole, LANES):
        totals = add_product(totals, load(left, first + index), load(right, index))
    total: float = _summed(totals)
    for index in range(whole, count):
        total += left[unsigned(first + index)] * right[unsigned(index)]
    return total


@inline
def add_multiple(
    target: Floats, at: int, factor: float, own: Floats, first: int, count: int
) -> None:
    """``target[at:] += factor * own[first:]``, for `count` numbers rounded up to whole vectors."""
    factors = splat(factor)
    for index in range(0, count, LANES):
        total = add_product(load(target, at + index), factors, load(own, first + index))
        store(target, at + index, total)
