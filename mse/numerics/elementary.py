"""Elementary functions: NumPy's when called from Python, and vector instructions in a kernel."""

from collections.abc import Callable
from typing import Any, cast

import numpy as np
from numba.extending import overload

from mse.numerics.batch import Number
from mse.numerics.jit import OPTIONS, equation
from mse.numerics.lanes import DOUBLES, LANES, VECTOR, WORDS, Lanes, instruction, where

_LN2_HIGH = 0.6931471803691238  # its trailing bits are zero, so a whole multiple is exact
_LN2_LOW = 1.9082149292705877e-10
_ROUNDER = 1.5 * 2.0**52  # adding it leaves a whole number in the last bits
_SQRT_HALF_BITS = 0x3FE6A09E667F3BCD
_SMALLEST_NORMAL = 2.2250738585072014e-308


def exp(x: Number) -> Number:
    """Return e to the power x. In a kernel, the result is 0 below -708 and infinite above 709."""
    return cast(Number, np.exp(x))


def expm1(x: Number) -> Number:
    """Return exp(x) - 1, accurate for small x."""
    return cast(Number, np.expm1(x))


def log(x: Number) -> Number:
    """Return the natural logarithm of x."""
    return cast(Number, np.log(x))


def log1p(x: Number) -> Number:
    """Return ln(1 + x). In a kernel, x must be finite and above -1."""
    return cast(Number, np.log1p(x))


@equation
def finite(x: Lanes) -> Lanes:
    """Return whether x is neither infinite nor NaN."""
    return abs(x) < np.inf


@equation
def maximum(a: Lanes, b: Lanes) -> Lanes:
    """Return the larger of a and b, or NaN if either is NaN."""
    return where((a > b) | (a != a), a, b)


@equation
def clip(x: Lanes, low: Lanes, high: Lanes) -> Lanes:
    """Return x, limited to the range from `low` to `high`."""
    return where(x < low, low, where(x > high, high, x))


def _in_kernels(python: Callable[..., Any]) -> Callable[[Callable[[Lanes], Lanes]], None]:
    def register(compiled: Callable[[Lanes], Lanes]) -> None:
        overload(python, jit_options={"forceinline": True, **OPTIONS}, strict=False)(lambda x: compiled)

    return register


def _on_bits(change: Callable[[Any, Any], Any]) -> Callable[[Lanes], Lanes]:
    """Return a function for kernels that applies `change` to the bits of a number."""

    def function(x: Lanes) -> Lanes:
        raise NotImplementedError

    instruction(function, [VECTOR], VECTOR, lambda b, x: b.bitcast(change(b, b.bitcast(x, WORDS)), DOUBLES))
    return function


def _words(value: int) -> Any:
    return WORDS([value] * LANES)


def _exponent(builder: Any, bits: Any) -> Any:
    return builder.ashr(builder.sub(bits, _words(_SQRT_HALF_BITS)), _words(52))


# _two_to gives 2^k from k + _ROUNDER. For x = 2^k m with m near 1, _octave gives k + _ROUNDER and
# _mantissa gives m.
_two_to = _on_bits(lambda b, bits: b.shl(b.add(bits, _words(1023)), _words(52)))
_octave = _on_bits(lambda b, bits: b.add(_exponent(b, bits), b.bitcast(DOUBLES([_ROUNDER] * LANES), WORDS)))
_mantissa = _on_bits(lambda b, bits: b.sub(bits, b.shl(_exponent(b, bits), _words(52))))


@equation
def _cubic(x: Lanes, c0: float, c1: float, c2: float, c3: float) -> Lanes:
    return (x * x) * (x * c3 + c2) + (x * c1 + c0)


@equation
def _split_exp(x: Lanes) -> tuple[Lanes, Lanes]:
    """Return 2^k and p such that exp(x) = 2^k (1 + p). p is Taylor's series to degree 13."""
    rounded = x * 1.4426950408889634 + _ROUNDER
    k = rounded - _ROUNDER
    r = x - k * _LN2_HIGH - k * _LN2_LOW
    r2 = r * r
    r4 = r2 * r2
    low = _cubic(r, 1 / 2, 1 / 6, 1 / 24, 1 / 120)
    middle = _cubic(r, 1 / 720, 1 / 5040, 1 / 40320, 1 / 362880)
    high = _cubic(r, 1 / 3628800, 1 / 39916800, 1 / 479001600, 1 / 6227020800)
    return _two_to(rounded), r2 * (r4 * (r4 * high + middle) + low) + r


@_in_kernels(exp)
def _exp(x: Lanes) -> Lanes:
    power, p = _split_exp(x)
    return where(x < -708.0, 0.0, where(x > 709.0, np.inf, power + power * p))


@_in_kernels(expm1)
def _expm1(x: Lanes) -> Lanes:
    power, p = _split_exp(x)
    return where(x < -708.0, -1.0, where(x > 709.0, np.inf, (power - 1.0) + power * p))


@equation
def _log_of_normal(x: Lanes) -> Lanes:
    """Return ln x, for x = 2^k m with m near 1. It uses ln m = 2 atanh(s), where s = (m - 1) / (m + 1)."""
    k, m = _octave(x) - _ROUNDER, _mantissa(x)
    s = (m - 1.0) / (m + 1.0)
    t = s * s
    t2 = t * t
    t4 = t2 * t2
    low, high = _cubic(t, 2 / 3, 2 / 5, 2 / 7, 2 / 9), _cubic(t, 2 / 11, 2 / 13, 2 / 15, 2 / 17)
    series = t4 * (t4 * (2 / 19) + high) + low
    return k * _LN2_HIGH + (2.0 * s + (s * t * series + k * _LN2_LOW))


@_in_kernels(log)
def _log(x: Lanes) -> Lanes:
    subnormal = x < _SMALLEST_NORMAL
    value = _log_of_normal(where(subnormal, x * 2.0**54, x)) - where(subnormal, 37.42994775023705, 0.0)
    return where(x > 0.0, where(x < np.inf, value, x), where(x == 0.0, -np.inf, np.nan))


@_in_kernels(log1p)
def _log1p(x: Lanes) -> Lanes:
    rounded = 1.0 + x
    return _log_of_normal(rounded) + (x - (rounded - 1.0)) / rounded
