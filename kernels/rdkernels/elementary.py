"""exp, log, tanh and powers on vectors: LLVM would call the C library once for each lane."""

import math
from collections.abc import Callable
from typing import Any

import numpy as np
from llvmlite import ir

from rdkernels.native import inlined
from rdkernels.simd import (
    absolute,
    bits_of,
    fma,
    maximum,
    minimum,
    nearest_integer,
    select,
    splat,
    vector_function,
)

# ln 2 in two parts; the first is short enough for its multiples to be exact in float32 too.
_LN2_HIGH = 0.693359375
_LN2_LOW = -2.1219444005469058277e-4
_EXPM1_SERIES = tuple(1 / math.factorial(n) for n in range(13, 0, -1))
_ATANH_SERIES = tuple(2 / n for n in range(21, 0, -2))


def _format_of(vector: Any) -> "np.finfo[Any]":
    return np.finfo(f"float{bits_of(vector)}")


def _integers(vector: Any) -> Callable[[int], Any]:
    kind = ir.VectorType(ir.IntType(bits_of(vector)), vector.type.count)
    return lambda value: ir.Constant(kind, [value] * kind.count)


def _emit_two_to_the(builder: Any, exponent: Any) -> Any:
    number, integers = _format_of(exponent), _integers(exponent)
    # Adding 2^mantissa leaves the biased exponent in the low bits.
    shift = float(2**number.nmant + number.maxexp - 1)
    biased = builder.fadd(exponent, ir.Constant(exponent.type, [shift] * exponent.type.count))
    bits = builder.shl(builder.bitcast(biased, integers(0).type), integers(number.nmant))
    return builder.bitcast(bits, exponent.type)


def _emit_exponent(builder: Any, x: Any) -> Any:
    number, integers = _format_of(x), _integers(x)
    biased = builder.lshr(builder.bitcast(x, integers(0).type), integers(number.nmant))
    exponent = builder.sub(biased, integers(number.maxexp - 1))
    if number.bits > 32:
        exponent = builder.trunc(exponent, ir.VectorType(ir.IntType(32), x.type.count))
    return builder.sitofp(exponent, x.type)


def _emit_mantissa(builder: Any, x: Any) -> Any:
    number, integers = _format_of(x), _integers(x)
    fraction = builder.and_(builder.bitcast(x, integers(0).type), integers(2**number.nmant - 1))
    one = integers((number.maxexp - 1) << number.nmant)
    return builder.bitcast(builder.or_(fraction, one), x.type)


def _emit_largest_exponent(builder: Any, x: Any) -> Any:
    return ir.Constant(x.type, [float(_format_of(x).maxexp)] * x.type.count)


_two_to_the = vector_function(1, _emit_two_to_the)
_exponent = vector_function(1, _emit_exponent)
_mantissa = vector_function(1, _emit_mantissa)
_largest_exponent = vector_function(1, _emit_largest_exponent)


@inlined
def _reduced_exp(x: Any) -> tuple[Any, Any]:
    """(n, m) with exp(x) = 2^n (1 + m)."""
    n = nearest_integer(x * (1 / math.log(2)))
    r = fma(n, -_LN2_LOW, fma(n, -_LN2_HIGH, x))
    series = splat(0.0, x)
    for coefficient in _EXPM1_SERIES:
        series = fma(series, r, coefficient)
    return n, series * r


@inlined
def exp(x: Any) -> Any:
    limit = _largest_exponent(x) * 1.25  # past overflow and underflow, within two factors' range
    n, m = _reduced_exp(maximum(-limit, minimum(limit, x)))
    half = nearest_integer(n * 0.5)
    return (m + 1.0) * _two_to_the(half) * _two_to_the(n - half)


@inlined
def tanh(x: Any) -> Any:
    n, m = _reduced_exp(2.0 * maximum(-20.0, minimum(20.0, x)))
    scale = _two_to_the(n)
    expm1 = fma(scale, m, scale - 1.0)
    return expm1 / (expm1 + 2.0)


@inlined
def log(x: Any) -> Any:
    mantissa = _mantissa(x)
    high = mantissa > math.sqrt(2)
    mantissa = select(high, mantissa * 0.5, mantissa)
    n = select(high, _exponent(x) + 1.0, _exponent(x))
    z = (mantissa - 1.0) / (mantissa + 1.0)
    series = splat(0.0, x)
    for coefficient in _ATANH_SERIES:
        series = fma(series, z * z, coefficient)
    finite = fma(n, _LN2_HIGH, fma(series, z, n * _LN2_LOW))
    not_positive = select(x == 0.0, splat(-math.inf, x), math.nan)
    return select(x > 0.0, select(x < math.inf, finite, x), not_positive)


@inlined
def power(base: Any, exponent: Any, otherwise: Any) -> Any:
    """base^exponent; `otherwise` for a negative base under a fractional exponent."""
    size = select(exponent == 0.0, 1.0, exp(exponent * log(absolute(base))))
    signed = select(nearest_integer(exponent * 0.5) * 2.0 == exponent, size, -size)
    return select(
        base < 0.0, select(nearest_integer(exponent) == exponent, signed, otherwise), size
    )
