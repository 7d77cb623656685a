"""A value of `WIDTH` doubles or singles for use inside kernels, with the operators + - * /.

Numba vectorises only an innermost loop, so a sum over a state's neighbours would go to memory and
back for each one. A value of this type stays in registers. LLVM splits it to suit any processor.
Nothing here checks bounds.
"""

import functools
import math
import operator
from collections.abc import Callable
from typing import Any

import numpy as np
from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.extending import lower_builtin, models, register_model, type_callable
from numpy.typing import DTypeLike, NDArray

from sparepool.internal.jit import intrinsic

Floats = NDArray[np.float64]
Singles = NDArray[np.float32]
Ints = NDArray[np.int64]

# Several registers wide, so that the additions of a sum overlap and each term is looked up once for
# many states. Wider rows would be mostly padding in small chains.
WIDTH = 32
_CACHE_LINE_BYTES = 64


class _VectorType(types.Type):  # type: ignore[misc]
    def __init__(self, number: Any) -> None:
        super().__init__(f"sparepool.Vector({number})")
        element = ir.FloatType() if number == types.float32 else ir.DoubleType()
        self.llvm = ir.VectorType(element, WIDTH)


_DOUBLES, _SINGLES = _VectorType(types.float64), _VectorType(types.float32)
register_model(_VectorType)(lambda manager, kind: models.PrimitiveModel(manager, kind, kind.llvm))


def aligned_zeros(*shape: int, dtype: DTypeLike = np.float64) -> NDArray[Any]:
    """Return an array that starts on a cache line, so that aligned loads never straddle two."""
    size, item_bytes = math.prod(shape), np.dtype(dtype).itemsize
    spare = np.zeros(size + _CACHE_LINE_BYTES // item_bytes, dtype)
    start = -spare.ctypes.data % _CACHE_LINE_BYTES // item_bytes
    return spare[start : start + size].reshape(shape)


def _address(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
    data = context.make_array(signature.args[0])(context, builder, arguments[0]).data
    stored = _VectorType(signature.args[0].dtype).llvm
    return builder.bitcast(builder.gep(data, [arguments[1]]), stored.as_pointer())


@intrinsic
def load(_: Any, array: Any, start: Any) -> Any:
    """Read from a contiguous array of doubles or singles, at a flat index."""

    def emit(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        return builder.load(_address(context, builder, signature, arguments), align=4)

    return _VectorType(array.dtype)(array, types.intp), emit


@intrinsic
def widen(_: Any, singles: Any) -> Any:
    """Turn singles into doubles."""

    def emit(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        return builder.fpext(arguments[0], _DOUBLES.llvm)

    return _DOUBLES(singles), emit


@intrinsic
def store(_: Any, array: Any, start: Any, vector: Any) -> Any:
    """Write to a contiguous array of doubles or singles, at a flat index, rounding if need be."""

    def emit(context: Any, builder: Any, signature: Any, arguments: Any) -> None:
        value, fits = arguments[2], vector == _VectorType(array.dtype)
        stored = value if fits else builder.fptrunc(value, _SINGLES.llvm)
        builder.store(stored, _address(context, builder, signature, arguments), align=4)

    return types.void(array, types.intp, vector), emit


@intrinsic
def repeat(_: Any, number: Any) -> Any:
    """Put one number in every place. Any but a single becomes a double."""
    element = number if number == types.float32 else types.float64
    vector = _VectorType(element)

    def emit(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        first = builder.insert_element(vector.llvm(None), arguments[0], cgutils.int32_t(0))
        return builder.shuffle_vector(first, first, ir.VectorType(cgutils.int32_t, WIDTH)(None))

    return vector(element), emit


@intrinsic
def larger(_: Any, first: Any, second: Any) -> Any:
    """Take the larger in each place."""

    def emit(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        return builder.select(builder.fcmp_ordered(">", *arguments), *arguments)

    return first(first, second), emit


@intrinsic
def smaller(_: Any, first: Any, second: Any) -> Any:
    """Take the smaller in each place."""

    def emit(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        return builder.select(builder.fcmp_ordered("<", *arguments), *arguments)

    return first(first, second), emit


@intrinsic
def greatest(_: Any, vector: Any) -> Any:
    """Return the largest of the numbers."""

    def emit(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        def larger_of(first: Any, second: Any) -> Any:
            return builder.select(builder.fcmp_ordered(">", first, second), first, second)

        return functools.reduce(larger_of, _numbers(builder, arguments[0]))

    return types.float64(vector), emit


@intrinsic
def total(_: Any, vector: Any) -> Any:
    """Return the sum of the numbers."""

    def emit(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        return functools.reduce(builder.fadd, _numbers(builder, arguments[0]))

    return types.float64(vector), emit


def _numbers(builder: Any, vector: Any) -> list[Any]:
    return [builder.extract_element(vector, cgutils.int32_t(place)) for place in range(WIDTH)]


def _define(operation: Callable[..., Any], instruction: str) -> None:
    def result_type(left: Any, right: Any) -> Any:
        return left if isinstance(left, _VectorType) and left == right else None

    def emit(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        return getattr(builder, instruction)(*arguments, flags=["contract"])

    type_callable(operation)(lambda context: result_type)
    lower_builtin(operation, _VectorType, _VectorType)(emit)


_define(operator.add, "fadd")
_define(operator.sub, "fsub")
_define(operator.mul, "fmul")
_define(operator.truediv, "fdiv")
