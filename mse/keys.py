"""The types of a scenario's keys, and the checks that many keys share."""

from collections.abc import Callable, Iterable
from typing import Annotated, Any, TypeVar

from pydantic import (
    AfterValidator,
    BaseModel,
    BeforeValidator,
    ConfigDict,
    Field,
    PlainSerializer,
    WrapValidator,
)

from mse.errors import SettingError, printable
from mse.limits import MAX_YEARS
from mse.spans import covers, describe

Item = TypeVar("Item")


BACKSLASHES = "Write a path with /, or put the path in 'single quotes', where \\ has no special meaning."


def _ordered_pair(pair: list[Any]) -> list[Any]:
    if len(pair) != 2 or pair[0] > pair[1]:
        raise ValueError(f"{pair} is not a range. Write [first, last].")
    return pair


def _zero_to_one(value: float) -> float:
    if not 0 <= value <= 1:
        raise ValueError(f"{value:g} is not allowed. Give a value from 0 to 1.")
    return value


def _distinct(values: list[Any]) -> list[Any]:
    if len(set(values)) < len(values):
        raise ValueError("a value is given twice. Remove one.")
    return values


def _one_line(name: str) -> str:
    if not name.strip() or "\n" in name or printable(name) != name:
        raise ValueError(f"{name!r:.60} is not a name. Use visible characters on one line.")
    return name


def _listed(value: Any) -> Any:
    return value if isinstance(value, list) else [value]


def _lower_case(value: Any) -> Any:
    return value.lower() if isinstance(value, str) else value


def number_or(*words: str, least: float, most: float) -> BeforeValidator:
    """Return a validator for a number or one of `words`. A union type would give an error for each."""

    def check(value: Any) -> Any:
        if _lower_case(value) not in words and not (type(value) in (int, float) and least <= value <= most):
            listed = ", ".join(f'"{word}"' for word in words)
            raise ValueError(
                f"{value!r:.60} is not allowed. Give a number from {least:g} to {most:g}, or {listed}."
            )
        return _lower_case(value)

    return BeforeValidator(check)


def or_named(*words: str, number: str = "a number") -> WrapValidator:
    """Return a validator for a number that may be named by a word, such as "fmsy"."""

    def check(value: Any, as_number: Callable[[Any], float]) -> Any:
        if isinstance(value, str) and value.lower() not in words:
            listed = " or ".join(f'"{word}"' for word in words)
            raise ValueError(f"{value!r:.60} is not allowed. Give {number} without quotes, or {listed}.")
        return value.lower() if isinstance(value, str) else as_number(value)

    return WrapValidator(check)


AS_WRITTEN = PlainSerializer(lambda value: value, return_type=Any)  # for the keys with `or_named`
Choice = Annotated[Item, BeforeValidator(_lower_case)]
Age = Annotated[int, Field(ge=0, le=9999)]
Years = Annotated[int, Field(ge=1, le=MAX_YEARS)]
Iterations = Annotated[int, Field(ge=1, le=10_000)]
Factor = Annotated[float, Field(ge=1e-3, le=1000)]
Weight = Annotated[float, Field(ge=0, le=1e6)]
Name = Annotated[str, Field(min_length=1, max_length=100), AfterValidator(_one_line)]
Share = Annotated[float, AfterValidator(_zero_to_one)]
Amount = Annotated[float, Field(ge=0, le=1e15)]
Positive = Annotated[float, Field(gt=0, le=1e15)]
Blim = Annotated[Amount, or_named("auto"), AS_WRITTEN]
Pair = Annotated[list[Item], AfterValidator(_ordered_pair)]
Span = Pair[Age]
Timing = Pair[Share]
Swept = Annotated[list[Item], Field(min_length=1), BeforeValidator(_listed), AfterValidator(_distinct)]
Listed = Annotated[list[Item], BeforeValidator(_listed)]
Overrides = dict[str, Any]  # checked after they are merged with the table that they override


def span(pair: list[int]) -> range:
    """Return the range of a [first, last] key."""
    return range(pair[0], pair[1] + 1)


def named_once(key: str, names: list[str]) -> None:
    """Raise a SettingError for `key` if a name is used twice."""
    for name in names:
        if names.count(name) > 1:
            raise SettingError(key, f"the name '{name}' is used twice. Change or remove one.")


class Table(BaseModel):
    """The base of a scenario's tables. Unknown keys and wrong types are refused.

    The docstring under each key describes it to users. A last sentence that starts with "Default:" gives a
    default that the field does not show. After a change, run scripts/key_reference.py.
    """

    model_config = ConfigDict(extra="forbid", strict=True, frozen=True, allow_inf_nan=False)


def optional_span(pair: list[int] | None) -> range | None:
    """Return the range of a [first, last] key, or None if the key is not set."""
    return span(pair) if pair else None


def inside(key: str, pair: list[int] | None, allowed: range) -> range | None:
    """Return the ages of a [first, last] key, which must be within `allowed`, or None if it is not set."""
    if pair and not covers(allowed, span(pair)):
        raise SettingError(key, f"{pair} is out of range. Stay within ages {describe(allowed)}.")
    return optional_span(pair)


def positions(key: str, pair: list[int] | None, available: range, default: range) -> slice:
    """Return the positions of a [first, last] key, or of its default, in the `available` ages or years."""
    selected = span(pair) if pair else default
    if not covers(available, selected):
        raise SettingError(key, f"{describe(selected)} is out of range. Stay within {describe(available)}.")
    return slice(available.index(selected[0]), available.index(selected[-1]) + 1)


def one_of(choices: Iterable[str]) -> BeforeValidator:
    """Return a validator for one of the words of a registry, in any letter case."""
    *others, last = words = list(choices)

    def check(value: Any) -> Any:
        if _lower_case(value) not in words:
            raise ValueError(
                f"{value!r:.60} is not allowed. Give {', '.join(map(repr, others))} or {last!r}."
            )
        return _lower_case(value)

    return BeforeValidator(check)
