"""The language of `terms`. A term is matched against a few patterns and never evaluated as code."""

import re
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace
from itertools import pairwise
from typing import Literal

TIME = "time"
"""In a term, the running time of follow-up. It hides a patient column of the same name."""

INTERVAL = "interval"
"""In a term of a model with `breaks`, the number of the interval."""

MOST_SPLINE_DF = 12

_FORMS = "name, linear(name), log(name), spline(name, df), spline(name, [knots]) or step(name, cuts), joined by ':'"
_NAME = r"""[^\s:(),*+\[\]'";=<>~][^:(),*+\[\]'";=<>~]*?"""
_NUMBER = r"[-+]?(?:\d+\.?\d*|\.\d+)"
_NUMBERS = rf"{_NUMBER}(?:\s*,\s*{_NUMBER})*"
_VARIABLE = rf"\s*(?:log\(\s*(?P<logged>{_NAME})\s*\)|(?P<name>{_NAME}))\s*"

Shape = Literal["categorical", "linear", "spline", "step"]
_PATTERNS: list[tuple[Shape, str]] = [
    ("categorical", rf"(?P<name>{_NAME})"),
    ("linear", rf"linear\({_VARIABLE}\)"),
    ("linear", rf"log\(\s*(?P<logged>{_NAME})\s*\)"),
    ("spline", rf"spline\({_VARIABLE},\s*(?:(?P<df>\d+)|\[\s*(?P<points>{_NUMBERS})\s*\])\s*\)"),
    ("step", rf"step\(\s*(?P<name>{_NAME})\s*,\s*(?P<points>{_NUMBERS})\s*\)"),
]


@dataclass(frozen=True)
class Factor:
    """One column and the shape of its effect. `points` are a spline's knots or a step's cuts."""

    column: str
    shape: Shape = "categorical"
    logged: bool = False
    df: int = 0
    points: tuple[float, ...] = ()

    def __str__(self) -> str:
        variable = f"log({self.column})" if self.logged else self.column
        points = ", ".join(f"{point:.12g}" for point in self.points)
        match self.shape:
            case "categorical":
                return variable
            case "linear":
                return variable if self.logged else f"linear({variable})"
            case "spline":
                return f"spline({variable}, {f'[{points}]' if points else self.df})"
            case "step":
                return f"step({variable}, {points})"


@dataclass(frozen=True)
class Term:
    """The product of one or more factors."""

    factors: tuple[Factor, ...]

    def __str__(self) -> str:
        return ":".join(map(str, self.factors))

    @property
    def columns(self) -> frozenset[str]:
        return frozenset(factor.column for factor in self.factors)

    def is_margin_of(self, other: "Term") -> bool:
        """Whether `other` is an interaction that contains this term."""
        return self.columns < other.columns


def parse_terms(texts: Iterable[str], known: Sequence[str] = ()) -> list[Term]:
    """Parse a model's terms, or raise a ValueError that says how to write them.

    Letter case does not matter: a column gets its spelling in `known`, or else its first in the terms.
    """
    terms: dict[frozenset[Factor], Term] = {}
    spelling = {name.lower(): name for name in (*reversed(known), TIME, INTERVAL)}
    for text in texts:
        factors = [_parse_factor(part.strip(), text) for part in text.split(":")]
        term = Term(tuple(replace(f, column=spelling.setdefault(f.column.lower(), f.column)) for f in factors))
        if len(term.columns) < len(term.factors):
            raise ValueError(f"the term '{text}' uses one column twice")
        if Factor(TIME) in term.factors:
            raise ValueError(
                f"in '{text}', time needs a shape: linear(time), log(time), spline(time, 3), step(time, 1)"
            )
        key = frozenset(term.factors)
        if key in terms:
            raise ValueError(f"the term '{text}' is given twice")
        terms[key] = term
    return list(terms.values())


def columns_of(terms: Iterable[Term]) -> list[str]:
    """The columns that the terms read, in order of first use."""
    return list(dict.fromkeys(factor.column for term in terms for factor in term.factors))


def rejoin_split_terms(items: Iterable[object]) -> list[str]:
    """Undo YAML's reading of `[sex, spline(age, 4)]`, which ends an item at the comma inside the brackets."""
    joined: list[str] = []
    for item in items:
        if joined and joined[-1].count("(") > joined[-1].count(")"):
            joined[-1] += f", {item}"
        else:
            joined.append(str(item))
    return joined


def _parse_factor(text: str, term: str) -> Factor:
    for shape, pattern in _PATTERNS:
        if found := re.fullmatch(pattern, text):
            parts = found.groupdict()
            points = tuple(map(float, parts["points"].split(","))) if parts.get("points") else ()
            if any(later <= earlier for earlier, later in pairwise(points)):
                raise ValueError(f"the numbers in '{text}' must rise")
            df = int(parts.get("df") or len(points) - 1) if shape == "spline" else 0
            if shape == "spline" and not 1 <= df <= MOST_SPLINE_DF:
                raise ValueError(f"'{text}' needs from 1 to {MOST_SPLINE_DF} degrees of freedom (knots less one)")
            logged = parts.get("logged")
            return Factor(logged or parts["name"], shape, bool(logged), df, points)
    hint = " For an interaction with its main effects, list a, b and a:b." if "*" in term else ""
    raise ValueError(f"cannot read the term '{term}'. Write {_FORMS}.{hint}")
