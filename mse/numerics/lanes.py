"""The numbers in a kernel: vectors, with a lane for each of eight replicates.

Vectors add, multiply and compare like numbers, but cannot be the condition of an `if`. Use `where` to choose
and `any_lane` to skip work. No lane affects another, so a replicate's result does not depend on its batch.
"""

import operator
from collections.abc import Callable
from typing import Any, TypeAlias

import numpy as np
from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.core.typeconv import Conversion
from numba.extending import lower_builtin, lower_cast, models, register_model, type_callable

LANES = 8

Lanes: TypeAlias = Any  # in a kernel, one number or flag for each of eight replicates

DOUBLES, BITS, BYTES, WORDS = (
    ir.VectorType(item, LANES) for item in (ir.DoubleType(), ir.IntType(1), ir.IntType(8), ir.IntType(64))
)


class _Vector(types.Type):  # type: ignore[misc]
    def __init__(self, name: str, scalars: Any, llvm_type: Any) -> None:
        super().__init__(name)
        self.scalars, self.llvm_type = scalars, llvm_type

    def takes(self, other: Any) -> bool:
        return other == self or isinstance(other, self.scalars)

    def can_convert_from(self, _context: Any, other: Any) -> Any:
        return Conversion.safe if self.takes(other) else None

    def unify(self, _context: Any, other: Any) -> Any:
        return self if self.takes(other) else None


VECTOR, MASK = _Vector("vector", (types.Float, types.Integer), DOUBLES), _Vector("mask", types.Boolean, BITS)
register_model(_Vector)(lambda manager, kind: models.PrimitiveModel(manager, kind, kind.llvm_type))


@lower_cast(types.Number, _Vector)  # type: ignore[untyped-decorator]
@lower_cast(types.Boolean, _Vector)  # type: ignore[untyped-decorator]
def _broadcast(context: Any, builder: Any, source: Any, kind: Any, value: Any) -> Any:
    value = context.cast(builder, value, source, types.float64 if kind == VECTOR else types.boolean)
    first = builder.insert_element(kind.llvm_type(None), value, cgutils.int32_t(0))
    return builder.shuffle_vector(first, first, ir.VectorType(cgutils.int32_t, LANES)(None))


def instruction(function: Any, takes: list[Any], gives: Any, emit: Callable[..., Any]) -> None:
    """Compile `function` as `emit(builder, *values)` for vectors. Built-ins stay unchanged for scalars."""

    def typer(*arguments: Any) -> Any:
        fits = len(arguments) == len(takes) and all(map(_Vector.takes, takes, arguments))
        vector = any(isinstance(x, _Vector) for x in arguments)
        return gives(*takes) if fits and (vector or function.__module__.startswith("mse.")) else None

    def lower(context: Any, builder: Any, _signature: Any, values: Any) -> Any:
        return emit(builder, *values)

    by_count = [lambda: typer(), lambda a: typer(a), lambda a, b: typer(a, b), lambda a, b, c: typer(a, b, c)]
    type_callable(function)(lambda _context: by_count[len(takes)])
    lower_builtin(function, *takes)(lower)


def llvm(name: str) -> Callable[..., Any]:
    """Return a function that emits a call to one of LLVM's functions from a vector to a vector."""

    def emit(builder: Any, x: Any) -> Any:
        kind = ir.FunctionType(DOUBLES, [DOUBLES])
        function = cgutils.get_or_insert_function(builder.module, kind, f"llvm.{name}.v{LANES}f64")
        return builder.call(function, [x])

    return emit


def where(condition: Lanes, chosen: Lanes, otherwise: Lanes) -> Lanes:
    """Return `chosen` in the lanes where the condition holds, and `otherwise` in the rest."""
    return np.where(condition, chosen, otherwise)


def zero() -> Lanes:
    """Return 0 in every lane. A sum that starts from this is compiled once, as a vector."""
    return 0.0


def any_lane(flags: Lanes) -> bool:
    """Return whether the flag is set in any lane."""
    return bool(np.any(flags))


def _define_operators() -> None:
    def both(name: str, kind: Any, emit: Callable[..., Any]) -> None:
        for function in getattr(operator, f"__{name}__"), getattr(operator, f"__i{name}__"):
            instruction(function, [kind, kind], kind, emit)

    for name, code in ("add", "fadd"), ("sub", "fsub"), ("mul", "fmul"), ("truediv", "fdiv"):
        both(name, VECTOR, lambda b, x, y, code=code: getattr(b, code)(x, y, flags=["contract"]))
    both("and", MASK, ir.IRBuilder.and_)
    both("or", MASK, ir.IRBuilder.or_)
    for name, sign in ("lt", "<"), ("le", "<="), ("gt", ">"), ("ge", ">="), ("eq", "=="):
        compare = getattr(operator, name)
        instruction(compare, [VECTOR, VECTOR], MASK, lambda b, x, y, sign=sign: b.fcmp_ordered(sign, x, y))
    instruction(operator.ne, [VECTOR, VECTOR], MASK, lambda b, x, y: b.fcmp_unordered("!=", x, y))
    instruction(operator.neg, [VECTOR], VECTOR, ir.IRBuilder.fneg)
    instruction(operator.invert, [MASK], MASK, lambda b, x: b.xor(x, BITS([1] * LANES)))
    instruction(abs, [VECTOR], VECTOR, llvm("fabs"))
    instruction(where, [MASK, VECTOR, VECTOR], VECTOR, ir.IRBuilder.select)
    instruction(zero, [], VECTOR, lambda _: DOUBLES(None))
    byte = ir.IntType(LANES)
    instruction(
        any_lane, [MASK], types.boolean, lambda b, x: b.icmp_unsigned("!=", b.bitcast(x, byte), byte(0))
    )


_define_operators()
