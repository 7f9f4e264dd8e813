"""The calculators' arguments: their ranges, and one readable error for a call that breaks them."""

from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from contextvars import ContextVar
from functools import cache, wraps
from inspect import signature
from typing import Annotated, Any, Literal, ParamSpec, TypeVar

from pydantic import BeforeValidator, ConfigDict, Field, ValidationError, validate_call

from registry_surv.errors import PipelineError
from registry_surv.python_values import python_value
from registry_surv.spec.problems import explain

T = TypeVar("T")
P = ParamSpec("P")


def each(value: Sequence[T] | T) -> Sequence[T]:
    """The values of a `Several` argument."""
    items: list[Any]
    if isinstance(value, str):
        items = [item.strip() for item in value.split(",")]
    else:
        items = list(value) if isinstance(value, Iterable) and not isinstance(value, Mapping) else [value]
    if not items:
        raise ValueError("give at least one value")
    return items


Several = Annotated[Sequence[T] | T, BeforeValidator(each)]
"""One value, a list, or text with commas. Read it through `each`."""

Positive = Annotated[float, Field(gt=0, le=1e9)]
NotNegative = Annotated[float, Field(ge=0, le=1e9)]
Share = Annotated[float, Field(gt=0, lt=1)]
Count = Annotated[int, Field(gt=0, le=10**9)]
Test = Literal["log_rank", "gehan", "tarone_ware"]


_as_options = ContextVar("as_options", default=False)


def arg_name(argument: str) -> str:
    """An argument in a message, as the caller wrote it."""
    return f"--{argument.replace('_', '-')}" if _as_options.get() else f"`{argument}`"


@contextmanager
def named_as_options() -> Iterator[None]:
    """Within this, messages name the arguments as the command line does."""
    token = _as_options.set(True)
    try:
        yield
    finally:
        _as_options.reset(token)


def checked(function: Callable[P, T]) -> Callable[P, T]:
    """Hold a call to the function's annotations, and report what breaks them as a PipelineError."""

    @cache
    def validated() -> Callable[P, T]:
        return validate_call(config=ConfigDict(allow_inf_nan=False, arbitrary_types_allowed=True))(function)

    @wraps(function)
    def call(*args: P.args, **keys: P.kwargs) -> T:
        try:
            return validated()(*python_value(args), **python_value(keys))
        except ValidationError as failure:
            names = list(signature(function).parameters)
            # pydantic places a positional argument by its number.
            by_number: dict[str | int, str] = {
                number: names[min(number, len(names) - 1)] for number in range(len(args))
            }
            errors = [{**each, "loc": (by_number.get(each["loc"][0], each["loc"][0]),)} for each in failure.errors()]
            given: dict[str, Any] = dict.fromkeys([*names, *map(str, keys)])
            problems: dict[str, str] = {}
            for problem in explain(errors, given, dict.fromkeys(keys, names)):
                problems.setdefault(arg_name(str(problem.place[0])), problem.message)
            raise PipelineError("\n".join(f"{name}: {text}" for name, text in problems.items())) from None

    return call


def exactly_one(**choices: object) -> None:
    if sum(value is not None for value in choices.values()) != 1:
        raise PipelineError(f"Give exactly one of {', '.join(map(arg_name, choices))}.")


def for_both_groups(name: str, values: Sequence[float] | float) -> tuple[float, float]:
    given = each(values)
    if len(given) > 2:
        raise PipelineError(f"{arg_name(name)} takes one value for both groups, or one for each.")
    return given[0], given[-1]


def study_length(accrual_time: float, follow_up: float) -> float:
    if accrual_time + follow_up == 0:
        raise PipelineError(
            f"The study has no length: {arg_name('accrual_time')} or {arg_name('follow_up')} must be above 0."
        )
    return accrual_time + follow_up


def check_power(power: Sequence[float], alpha: float) -> None:
    if min(power) <= alpha:
        raise PipelineError(
            f"{arg_name('power')} must be above {arg_name('alpha')} ({alpha:g}), "
            "which is the power of a study of nobody."
        )
