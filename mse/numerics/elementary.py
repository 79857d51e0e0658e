"""exp and log: NumPy's when called from Python, polynomials inside a kernel.

A call to the C library would stop a loop over replicates from being vectorised.
"""

from collections.abc import Callable
from typing import Any, cast

import numpy as np
from llvmlite.ir import FunctionType
from numba import float64
from numba.extending import intrinsic, overload

from mse.numerics.batch import Number
from mse.numerics.jit import OPTIONS, equation

_LN2_HIGH = 0.6931471803691238  # its trailing bits are zero, so a whole multiple is exact
_LN2_LOW = 1.9082149292705877e-10
_SQRT_HALF_BITS = 0x3FE6A09E667F3BCD
_SMALLEST_NORMAL = 2.2250738585072014e-308


def exp(x: Number) -> Number:
    """In a kernel, 0 below -708 and infinite above 709."""
    return cast(Number, np.exp(x))


def expm1(x: Number) -> Number:
    return cast(Number, np.expm1(x))


def log(x: Number) -> Number:
    return cast(Number, np.log(x))


def log1p(x: Number) -> Number:
    """In a kernel, for finite x above -1."""
    return cast(Number, np.log1p(x))


def _in_kernels(python: Callable[..., Any]) -> Callable[[Callable[[float], float]], None]:
    def register(compiled: Callable[[float], float]) -> None:
        overload(python, jit_options={"forceinline": True, **OPTIONS}, strict=False)(lambda x: compiled)

    return register


def _multiply_add(_context: Any, a: Any, b: Any, c: Any) -> Any:
    """a b + c, fused where the processor can, and alike in vector and scalar code."""

    def emit(_target: Any, builder: Any, _signature: Any, values: Any) -> Any:
        kind = values[0].type
        fused = builder.module.declare_intrinsic("llvm.fmuladd", [kind], FunctionType(kind, [kind] * 3))
        return builder.call(fused, values)

    return float64(float64, float64, float64), emit


_fma: Callable[[float, float, float], float] = intrinsic(_multiply_add)


@equation
def _cubic(x: float, c0: float, c1: float, c2: float, c3: float) -> float:
    return _fma(x * x, _fma(x, c3, c2), _fma(x, c1, c0))


@equation
def _split_exp(x: float) -> tuple[float, float]:
    """2^k and p such that exp(x) = 2^k (1 + p), with p from Taylor's series to degree 13."""
    k = np.floor(x * 1.4426950408889634 + 0.5) if abs(x) < 710.0 else 0.0
    r = _fma(-k, _LN2_LOW, _fma(-k, _LN2_HIGH, x))
    r2 = r * r
    r4 = r2 * r2
    low = _cubic(r, 1 / 2, 1 / 6, 1 / 24, 1 / 120)
    middle = _cubic(r, 1 / 720, 1 / 5040, 1 / 40320, 1 / 362880)
    high = _cubic(r, 1 / 3628800, 1 / 39916800, 1 / 479001600, 1 / 6227020800)
    power = np.int64((np.int64(np.int32(k)) + 1023) << 52).view(np.float64)
    return power, _fma(r2, _fma(r4, _fma(r4, high, middle), low), r)


@_in_kernels(exp)
def _exp(x: float) -> float:
    power, p = _split_exp(x)
    return 0.0 if x < -708.0 else np.inf if x > 709.0 else power + power * p


@_in_kernels(expm1)
def _expm1(x: float) -> float:
    power, p = _split_exp(x)
    return -1.0 if x < -708.0 else np.inf if x > 709.0 else (power - 1.0) + power * p


@equation
def _log_of_normal(x: float) -> float:
    """With x = 2^k m and m near 1, ln m = 2 atanh(s), where s = (m - 1) / (m + 1)."""
    bits = np.float64(x).view(np.int64)
    k = (bits - _SQRT_HALF_BITS) >> 52
    m = np.int64(bits - (k << 52)).view(np.float64)
    s = (m - 1.0) / (m + 1.0)
    t = s * s
    t2 = t * t
    t4 = t2 * t2
    low, high = _cubic(t, 2 / 3, 2 / 5, 2 / 7, 2 / 9), _cubic(t, 2 / 11, 2 / 13, 2 / 15, 2 / 17)
    series = _fma(t4, _fma(t4, 2 / 19, high), low)
    whole = np.float64(np.int32(k))
    return _fma(whole, _LN2_HIGH, _fma(2.0, s, _fma(s * t, series, whole * _LN2_LOW)))


@_in_kernels(log)
def _log(x: float) -> float:
    subnormal = x < _SMALLEST_NORMAL
    value = _log_of_normal(x * 2.0**54 if subnormal else x) - (37.42994775023705 if subnormal else 0.0)
    return value if 0.0 < x < np.inf else -np.inf if x == 0.0 else x if x > 0.0 else np.nan


@_in_kernels(log1p)
def _log1p(x: float) -> float:
    rounded = 1.0 + x
    return _log_of_normal(rounded) + (x - (rounded - 1.0)) / rounded
