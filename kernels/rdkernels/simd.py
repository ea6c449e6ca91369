"""A vector of floats as a numba type, so that a kernel says how it is vectorised.

Left to the auto-vectoriser, a loop with a branch, a reduction or many species may silently stay
scalar, and its last few cells take another code path with other rounding. Here every cell passes
through the same instructions, so results do not depend on how a grid is cut into pieces.
"""

import inspect
import itertools
import operator
from collections.abc import Callable
from typing import Any

from llvmlite import binding, ir
from numba import types
from numba.core import cgutils
from numba.extending import intrinsic, lower_builtin, models, register_model, type_callable

from rdkernels.cache import processor

# LLVM may neither reorder nor fuse operations, and NaN and infinity keep their meaning.
_FLAGS = ("nsz",)
_INDEX = ir.IntType(32)

Emit = Callable[..., Any]
primitive: Callable[[Callable[..., Any]], Callable[..., Any]] = intrinsic


class Vector(types.Type):  # type: ignore[misc]
    """`lanes` values of `dtype`; booleans make a mask."""

    def __init__(self, dtype: Any, lanes: int) -> None:
        self.dtype = dtype
        self.lanes = lanes
        super().__init__(name=f"Vector({dtype} x {lanes})")


class _VectorModel(models.PrimitiveModel):  # type: ignore[misc]
    def __init__(self, manager: Any, vector: Vector) -> None:
        element = manager.lookup(vector.dtype).get_value_type()
        super().__init__(manager, vector, ir.VectorType(element, vector.lanes))


register_model(Vector)(_VectorModel)


def _repeat(builder: Any, scalar: Any, lanes: int) -> Any:
    empty = ir.Constant(ir.VectorType(scalar.type, lanes), ir.Undefined)
    first = builder.insert_element(empty, scalar, _INDEX(0))
    return builder.shuffle_vector(first, empty, ir.Constant(ir.VectorType(_INDEX, lanes), None))


def _as_vector(context: Any, builder: Any, value: Any, kind: Any, vector: Vector) -> Any:
    if isinstance(kind, Vector):
        return value
    return _repeat(builder, context.cast(builder, value, kind, vector.dtype), vector.lanes)


def _last_vector(kinds: tuple[Any, ...]) -> Vector | None:
    return next((kind for kind in reversed(kinds) if isinstance(kind, Vector)), None)


def lanewise(function: Any, arity: int, emit: Emit, *, gives_mask: bool = False) -> None:
    """Teach numba `function` for vectors; plain numbers among its arguments fill every lane."""

    def result(*kinds: Any) -> Vector | None:
        vector = _last_vector(kinds)
        return Vector(types.boolean, vector.lanes) if vector and gives_mask else vector

    def lower(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        vector = _last_vector(signature.args)
        assert vector is not None
        pairs = zip(values, signature.args, strict=True)
        return emit(builder, *(_as_vector(context, builder, *pair, vector) for pair in pairs))

    names = (inspect.Parameter(f"x{i}", inspect.Parameter.POSITIONAL_ONLY) for i in range(arity))
    result.pysig = inspect.Signature(list(names))  # type: ignore[attr-defined]
    type_callable(function)(lambda context: result)
    for kinds in itertools.product((Vector, types.Number), repeat=arity):
        if Vector in kinds:
            lower_builtin(function, *kinds)(lower)


def vector_function(arity: int, emit: Emit) -> Callable[..., Any]:
    """A new function on vectors, which exists in compiled code only."""

    def function(*vectors: Any) -> Any:
        raise NotImplementedError

    lanewise(function, arity, emit)
    return function


def bits_of(vector: Any) -> int:
    return 64 if isinstance(vector.type.element, ir.DoubleType) else 32


def call_llvm(builder: Any, name: str, *vectors: Any) -> Any:
    kind = vectors[0].type
    signature = ir.FunctionType(kind, [kind] * len(vectors))
    full_name = f"llvm.{name}.v{kind.count}f{bits_of(vectors[0])}"
    return builder.call(
        cgutils.get_or_insert_function(builder.module, signature, full_name), vectors
    )


def _arithmetic(name: str) -> Emit:
    return lambda builder, *operands: getattr(builder, name)(*operands, flags=_FLAGS)


def _comparison(relation: str) -> Emit:
    method = "fcmp_unordered" if relation == "!=" else "fcmp_ordered"
    return lambda builder, left, right: getattr(builder, method)(relation, left, right)


def _pick(relation: str) -> Emit:
    return lambda builder, a, b: builder.select(builder.fcmp_ordered(relation, a, b), a, b)


def _llvm(name: str) -> Emit:
    return lambda builder, *vectors: call_llvm(builder, name, *vectors)


for _function, _name in [
    (operator.add, "fadd"),
    (operator.iadd, "fadd"),
    (operator.sub, "fsub"),
    (operator.mul, "fmul"),
    (operator.truediv, "fdiv"),
]:
    lanewise(_function, 2, _arithmetic(_name))
for _function, _name in [
    (operator.lt, "<"),
    (operator.le, "<="),
    (operator.gt, ">"),
    (operator.ge, ">="),
    (operator.eq, "=="),
    (operator.ne, "!="),
]:
    lanewise(_function, 2, _comparison(_name), gives_mask=True)
lanewise(operator.neg, 1, _arithmetic("fneg"))
lanewise(operator.and_, 2, lambda builder, a, b: builder.and_(a, b))
lanewise(operator.or_, 2, lambda builder, a, b: builder.or_(a, b))
lanewise(operator.invert, 1, lambda builder, mask: builder.not_(mask))

select = vector_function(3, lambda builder, mask, a, b: builder.select(mask, a, b))
# Where either is NaN, these two give their second argument.
minimum = vector_function(2, _pick("<"))
maximum = vector_function(2, _pick(">"))
fma = vector_function(3, _llvm("fmuladd"))  # a * b + c, rounded once if the processor can
absolute = vector_function(1, _llvm("fabs"))
nearest_integer = vector_function(1, _llvm("rint"))
sqrt = vector_function(1, _llvm("sqrt"))
sin = vector_function(1, _llvm("sin"))
cos = vector_function(1, _llvm("cos"))


def _sliding(first_lane: Callable[[int], int]) -> Callable[[Any, Any], Any]:
    def emit(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        kind = values[0].type
        first = first_lane(kind.count)
        if "+avx512f" not in processor() or kind.count * bits_of(values[0]) < 512:
            lanes = list(range(first, first + kind.count))
            return builder.shuffle_vector(*values, ir.VectorType(_INDEX, kind.count)(lanes))
        # LLVM would turn a plain shuffle into a permutation, which slows Zen 4 by a quarter.
        instruction = {64: "valignq", 32: "valignd"}[bits_of(values[0])]
        text = f"{instruction} $${first}, $1, $2, $0"
        binding.initialize_native_asmparser()
        return builder.asm(ir.FunctionType(kind, [kind, kind]), text, "=v,v,v", values, False)

    return primitive(lambda typing, left, right: (left(left, right), emit))


# Of two vectors side by side: the right one's lanes moved up by one, or the left one's down.
slide_west = _sliding(lambda lanes: lanes - 1)
slide_east = _sliding(lambda lanes: 1)


def _taking_lane(index: int) -> Emit:
    def emit(builder: Any, vector: Any, donor: Any) -> Any:
        lanes = list(range(count := vector.type.count))
        lanes[index] += count
        return builder.shuffle_vector(vector, donor, ir.VectorType(_INDEX, count)(lanes))

    return emit


# A vector with one lane taken from another.
with_first_lane = vector_function(2, _taking_lane(0))
with_last_lane = vector_function(2, _taking_lane(-1))


@primitive
def pointer(typing: Any, address: Any, dtype: Any) -> Any:
    """The integer `address` as a pointer to `dtype`."""
    kind = types.CPointer(dtype.dtype)

    def emit(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        return builder.inttoptr(values[0], context.get_value_type(kind))

    return kind(address, dtype), emit


def _address(builder: Any, base: Any, index: Any, vector_type: Any) -> Any:
    return builder.bitcast(builder.gep(base, [index], inbounds=True), vector_type.as_pointer())


@primitive
def load(typing: Any, base: Any, index: Any, like: Any) -> Any:
    """The values from `base[index]` on, as a vector of the same kind as `like`."""

    def emit(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        address = _address(builder, values[0], values[1], values[2].type)
        return builder.load(address, align=like.dtype.bitwidth // 8)

    return like(base, types.intp, like), emit


@primitive
def store(typing: Any, base: Any, index: Any, vector: Any) -> Any:
    def emit(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        address = _address(builder, values[0], values[1], values[2].type)
        builder.store(values[2], address, align=vector.dtype.bitwidth // 8)

    return types.void(base, types.intp, vector), emit


@primitive
def splat(typing: Any, value: Any, like: Any) -> Any:
    """`value` in every lane of a vector of the same kind as `like`."""

    def emit(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        return _as_vector(context, builder, values[0], signature.args[0], like)

    return like(types.unliteral(value), like), emit


def zeros_of(dtype: Any, lanes: int) -> Callable[[], Any]:
    """A compiled function that returns this kind of vector, filled with zeros."""
    vector = Vector(dtype, lanes)

    def emit(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        # Otherwise LLVM splits 512-bit vectors in two on Intel processors.
        set.add(builder.function.attributes, '"min-legal-vector-width"="512"')
        return ir.Constant(context.get_value_type(vector), None)

    return primitive(lambda typing: (vector(), emit))


def _across_lanes(combine: Emit) -> Callable[[Any], Any]:
    def emit(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        (vector,) = values
        while (half := vector.type.count // 2) > 0:
            picks = (list(range(half)), list(range(half, 2 * half)))
            indices = (ir.Constant(ir.VectorType(_INDEX, half), pick) for pick in picks)
            vector = combine(builder, *(builder.shuffle_vector(vector, vector, i) for i in indices))
        return builder.extract_element(vector, _INDEX(0))

    return primitive(lambda typing, vector: (vector.dtype(vector), emit))


lane_sum = _across_lanes(_arithmetic("fadd"))
lane_max = _across_lanes(_pick(">"))
