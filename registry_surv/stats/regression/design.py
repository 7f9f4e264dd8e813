"""The one design-matrix builder. A Design learns levels and knots from the data, then codes any frame alike."""

from collections.abc import Collection, Iterable, Mapping, Sequence
from dataclasses import dataclass, replace
from itertools import pairwise, product
from math import prod

import numpy as np
import polars as pl

from registry_surv.arrays import Flags, Floats
from registry_surv.codes import code_label, matching
from registry_surv.errors import PipelineError, count_of
from registry_surv.ingest.redaction import NOT_SHOWN, is_shown, suggest_code
from registry_surv.stats.regression.optimise import Fit, FitError, NoMaximumError, Objective, maximise
from registry_surv.stats.regression.terms import INTERVAL, TIME, Factor, Term

INTERCEPT = Term(())
MOST_COLUMNS = 500
_OUTLYING = 30  # times the usual distance from the median
_STRAY = 10  # times the distance of the value before


@dataclass(frozen=True)
class FactorBasis:
    """A factor's columns on the data: an indicator for each level, or a function of a number."""

    factor: Factor
    labels: tuple[str | None, ...]
    reference: int | None = None
    knots: tuple[float, ...] = ()
    bulk: tuple[float, float] | None = None
    """The range of a number without its outliers, by which a search judges whether a step is long."""
    has_outliers: bool = False
    """Whether a wide gap parts some outliers from the bulk."""

    def span(self, index: int) -> float:
        """Roughly the range of one column over the bulk."""
        if self.bulk is None:
            return 1.0
        return float(np.ptp(self.shaped(np.linspace(*self.bulk, 25))[index])) or 1.0

    def columns(self, values: pl.Series, *, clipped: bool = False) -> Sequence[Floats | Flags]:
        if self.factor.shape == "categorical":
            return _indicators(self._codes(values), len(self.labels))
        numbers = numbers_of(self.factor, values)
        if self.factor.shape == "step":
            return _indicators(np.searchsorted(self.factor.points, numbers, side="right"), len(self.labels))
        return self.shaped(numbers.clip(*self.bulk) if clipped and self.bulk else numbers)

    def shaped(self, numbers: Floats) -> list[Floats]:
        """The columns of a number, or of its logarithm if the factor takes that."""
        if not self.knots:
            return [numbers]
        # Each column is 1 at its own knot and 0 at the others, so a coefficient is a ratio to the first knot.
        at_knots = restricted_cubic(np.array(self.knots[1:]), self.knots)
        return list(np.linalg.inv(at_knots) @ restricted_cubic(numbers, self.knots))

    def _codes(self, values: pl.Series) -> np.typing.NDArray[np.int32]:
        present = values.unique()
        codes = [self.level_index(value) for value in present]
        if len(codes) == 1:  # as in most blocks of sorted patterns
            return np.full(len(values), codes[0], dtype=np.int32)
        return values.replace_strict(present, codes, return_dtype=pl.Int32).to_numpy()

    def level_index(self, value: object) -> int:
        """The position of a level. Text must be spelt as the level is, since these patients may lack its twin."""
        label, labels = code_label(value), [str(label) for label in self.labels]
        if label in labels:
            return labels.index(label)
        if same := matching(value, labels, by_key=not isinstance(value, str)):
            return labels.index(same[0])
        hint = suggest_code(self.factor.column, label, labels)
        raise FitError("not_estimable", f"'{self.factor}' has no level '{label}' among these patients. {hint}".rstrip())

    def is_shown(self, index: int) -> bool:
        """Whether a message may name a level. Only those of a patient column are the file's own text."""
        is_of_the_file = self.factor.shape == "categorical" and self.factor.column != INTERVAL
        return not is_of_the_file or is_shown(self.factor.column, self.labels[index])


@dataclass(frozen=True)
class Coefficient:
    """One column of the matrix: a product of one column from the basis of each of its term's factors."""

    term: Term
    parts: tuple[tuple[FactorBasis, int], ...]

    @property
    def term_name(self) -> str:
        return str(self.term) or "intercept"

    @property
    def level(self) -> str | None:
        return ":".join(label for basis, index in self.parts if (label := basis.labels[index]) is not None) or None

    @property
    def quoted_level(self) -> str:
        """`level` is for the tables, and this is for messages."""
        return f"'{self.level}'" if all(basis.is_shown(index) for basis, index in self.parts) else NOT_SHOWN

    def __str__(self) -> str:
        return f"'{self.term_name}'" if self.level is None else f"level {self.quoted_level} of '{self.term_name}'"


@dataclass(frozen=True)
class Design:
    """The columns of a model. `constant` holds the terms that got none because they have one level."""

    coefficients: tuple[Coefficient, ...]
    bases: Mapping[Factor, FactorBasis]
    constant: tuple[Term, ...] = ()

    def __len__(self) -> int:
        return len(self.coefficients)

    @property
    def names(self) -> list[tuple[str, str | None]]:
        """The term and level of each column."""
        return [(coefficient.term_name, coefficient.level) for coefficient in self.coefficients]

    @property
    def terms(self) -> list[Term]:
        return list(dict.fromkeys(each.term for each in self.coefficients if each.term != INTERCEPT))

    @property
    def scale(self) -> Floats:
        """Roughly the range of each column, outliers apart."""
        return np.array([prod(basis.span(at) for basis, at in each.parts) for each in self.coefficients], dtype=float)

    def in_bulk(self, frame: pl.DataFrame) -> Flags:
        """Whether each row is free of outliers, in the columns that the frame has."""
        inside = np.ones(frame.height, dtype=bool)
        for factor, basis in self.bases.items():
            if basis.bulk and factor.column in frame.columns:
                numbers = numbers_of(factor, frame[factor.column])
                inside &= numbers == numbers.clip(*basis.bulk)
        return inside

    def indices(self, terms: Collection[Term]) -> list[int]:
        return [index for index, each in enumerate(self.coefficients) if each.term in terms]

    def select(self, indices: Sequence[int]) -> "Design":
        return replace(self, coefficients=tuple(self.coefficients[index] for index in indices))

    def with_intercept(self) -> "Design":
        return replace(self, coefficients=(Coefficient(INTERCEPT, ()), *self.coefficients))

    def matrix(self, frame: pl.DataFrame, *, partial: bool = False, clipped: bool = False) -> Floats:
        """The matrix for these rows, stored by column. With `clipped`, outliers are moved to the edge of the bulk.

        With `partial`, a factor whose column the frame lacks counts as 1. The matrix of patients at a time is then
        the product of the patients' matrix and the time's, and need never be built.
        """
        used = {basis for each in self.coefficients for basis, _ in each.parts}
        evaluated = {
            basis: basis.columns(frame[basis.factor.column], clipped=clipped)
            for basis in used
            if not partial or basis.factor.column in frame.columns
        }
        matrix = np.empty((frame.height, len(self)), order="F")
        for column, each in zip(matrix.T, self.coefficients, strict=True):
            parts = [evaluated[basis][index] for basis, index in each.parts if basis in evaluated]
            column[:] = parts[0] if parts else 1.0
            for part in parts[1:]:
                column *= part
        return matrix

    def profile(self, values: Mapping[str, object]) -> pl.DataFrame:
        """A one-row frame of covariates. A level that the patients lack is a FitError, even in a constant term."""
        row: dict[str, object] = {"": 0}
        for factor, basis in self.bases.items():
            if (value := values.get(factor.column)) is not None:
                row[factor.column] = value
                if factor.shape == "categorical":
                    basis.level_index(value)
        return pl.DataFrame([row])

    def check_rank(self, gram: Floats, size: Floats | None = None) -> None:
        """Raise a FitError that names the first column that the ones before it determine.

        `gram` is X'WX for any positive weights. `size` is its diagonal before any centring, against which
        rounding error is judged.
        """
        size = np.diag(gram) if size is None else size
        left = np.array(gram, dtype=float)
        for index, each in enumerate(self.coefficients):
            if gram[index, index] <= 1e-11 * size[index]:
                raise FitError(
                    "not_estimable",
                    f"{each} does not vary among the patients at risk. Merge the level with another or drop the term.",
                    [each.term],
                )
            if left[index, index] <= 1e-11 * size[index]:
                shares = np.linalg.solve(gram[:index, :index], gram[:index, index])
                involved = np.abs(shares) * np.sqrt(np.diag(gram)[:index] / gram[index, index]) > 1e-5
                earlier = [self.coefficients[i] for i in np.flatnonzero(involved)]
                others = dict.fromkeys(f"'{other.term_name}'" for other in earlier)
                raise FitError(
                    "not_estimable",
                    f"{each} is collinear with {' and '.join(others)}. Drop a term or merge levels.",
                    [other.term for other in (each, *earlier)],
                )
            left -= np.outer(left[index], left[index]) / left[index, index]

    def fit(self, objective: Objective, start: Floats, cause: str = "no events") -> Fit:
        """Maximise a likelihood whose first parameters are these columns; a FitError names any that has no estimate."""
        try:
            return maximise(objective, start, np.append(self.scale, np.ones(len(start) - len(self))))
        except NoMaximumError as failure:
            if not (culprits := self._running_off(failure.direction[: len(self)])):
                terms = ", ".join(f"'{term}'" for term in self.terms) or "the intercept alone"
                raise FitError(
                    "not_converged", f"the fit of {terms} did not converge. Try a simpler model.", self.terms
                ) from None
            raise FitError(
                "no_maximum",
                f"the likelihood has no maximum: it keeps rising as the estimate for {' and '.join(culprits)} goes "
                f"to infinity, as it does with {cause}. Merge the level with a neighbour or drop the term.",
                [term for term in self.terms if failure.direction[self.indices([term])].any()],
            ) from None

    def _running_off(self, direction: Floats) -> list[str]:
        culprits: list[str] = []
        for term in self.terms:
            indices = self.indices([term])
            basis = self.bases[term.factors[0]]
            # When every other level rises against the reference, the reference is the level that falls.
            if len(term.factors) == 1 and basis.reference is not None and (direction[indices] > 0).all():
                against = f" (against level {self.coefficients[indices[0]].quoted_level})" if len(indices) == 1 else ""
                culprits.append(f"the reference {Coefficient(term, ((basis, basis.reference),))}{against}")
            else:
                culprits += [str(self.coefficients[index]) for index in indices if direction[index]]
        named = list(dict.fromkeys(culprits))[: 5 if len(culprits) > 6 else 6]
        culprits = named + [f"{len(culprits) - len(named)} more"] * (len(named) < len(culprits))
        return culprits or ["'intercept'" for index in self.indices([INTERCEPT]) if direction[index]]


def build_design(
    terms: Sequence[Term],
    data: pl.DataFrame | Mapping[str, pl.Series],
    reference: Mapping[str, object] | None = None,
    *,
    intercept: bool = True,
    absorbed: Collection[str] = (),
    weights: Mapping[str, Floats] | None = None,
    learnt: Mapping[Factor, FactorBasis] | None = None,
) -> Design:
    """Learn a design from columns without missing values.

    A categorical factor loses its reference level when the rest of its term is in the model too; otherwise every
    level gets a column, as in R. `absorbed` names columns whose effects a baseline hazard takes up. `weights` gives
    the case weights of a column's values, which place a spline's knots. `learnt` has bases that are made otherwise.
    """
    factors = dict.fromkeys(factor for term in terms for factor in term.factors)
    bases = {
        each: (learnt or {}).get(each)
        or _learn(each, data[each.column], (reference or {}).get(each.column), (weights or {}).get(each.column))
        for each in factors
    }
    present = {term.columns for term in terms}
    coefficients = [Coefficient(INTERCEPT, ())] if intercept else []
    constant = []
    for term in terms:
        choices = []
        for basis in (bases[factor] for factor in term.factors):
            rest = term.columns - {basis.factor.column}
            dropped = basis.reference if rest in present or rest <= set(absorbed) else None
            choices.append([(basis, index) for index in range(len(basis.labels)) if index != dropped])
        if len(coefficients) + (count := prod(map(len, choices))) > MOST_COLUMNS:
            raise PipelineError(
                f"the term '{term}' needs {count:,} coefficients, and a model may have {MOST_COLUMNS}. "
                "A bare name is categorical: for a number write linear(name) or spline(name, 4), or make a group."
            )
        columns = [parts for parts in product(*choices) if any(index != basis.reference for basis, index in parts)]
        coefficients += [Coefficient(term, parts) for parts in columns]
        constant += [] if columns else [term]
    return Design(tuple(coefficients), bases, tuple(constant))


def patterns_of(frame: pl.DataFrame, columns: Sequence[str]) -> tuple[pl.DataFrame, np.typing.NDArray[np.intp]]:
    """The distinct combinations of some columns, sorted, and the position of each row's among them."""
    if not columns:
        return pl.DataFrame({"": [0]}), np.zeros(frame.height, dtype=np.intp)
    # One integer for each combination sorts several times as fast as the columns do.
    key, count = np.zeros(frame.height, dtype=np.intp), 1
    for values in frame.select(columns):
        levels = values.unique().sort()
        if count * len(levels) > np.iinfo(np.intp).max:
            key, count = np.unique(key, return_inverse=True)[1], frame.height
        key, count = key * len(levels) + levels.search_sorted(values).to_numpy(), count * len(levels)
    keys, pattern = np.unique(key, return_inverse=True)
    example = np.empty(len(keys), dtype=np.intp)
    example[pattern] = np.arange(frame.height)
    return frame.select(columns)[example], pattern


def agrees_with(row: Mapping[str, object], given: Mapping[str, object]) -> bool:
    """Whether a row has the given level in each of its columns that `given` names."""
    return all(matching(given[name], [row[name]], by_key=False) for name in given.keys() & row.keys())


def _learn(factor: Factor, values: pl.Series, reference: object, weight: Floats | None) -> FactorBasis:
    if factor.shape == "categorical":
        basis = FactorBasis(factor, tuple(map(code_label, values.unique().sort())))
        return replace(basis, reference=0 if reference is None else basis.level_index(reference))
    numbers = numbers_of(factor, values)
    if factor.shape == "step":
        cuts = [f"{cut:.12g}" for cut in factor.points]
        labels = (f"<{cuts[0]}", *(f"{low}-<{high}" for low, high in pairwise(cuts)), f"{cuts[-1]}+")
        return FactorBasis(factor, labels, reference=0)
    bulk, has_outliers = _bulk(numbers) if factor.column != TIME else ((numbers.min(), numbers.max()), False)
    if factor.shape == "linear":
        return FactorBasis(factor, (None,), bulk=bulk, has_outliers=has_outliers)
    if factor.points:
        knots = numbers_of(factor, pl.Series(factor.points))
    else:
        knots = _quantiles(numbers, np.ones(len(numbers)) if weight is None else weight, factor.df)
    if (np.diff(knots) <= 0).any():
        raise FitError(
            "unsuitable_model",
            f"'{factor}' has too few distinct values for its knots. Ask for fewer, or give the knots.",
        )
    return FactorBasis(
        factor,
        tuple(str(number + 1) for number in range(factor.df)),
        knots=tuple(knots),
        bulk=bulk,
        has_outliers=has_outliers,
    )


def _bulk(numbers: Floats) -> tuple[tuple[float, float], bool]:
    """The range without outliers, and whether a gap much wider than all the values on its near side precedes any."""
    middle = np.quantile(numbers, 0.5, method="lower")
    distance = np.abs(numbers - middle)
    # Most patients may share one value, such as a dose of 0, so the usual distance is that of the others.
    if not len(apart := distance[distance > 1e-9 * abs(middle)]):
        return (numbers.min(), numbers.max()), False
    inside = distance <= _OUTLYING * np.quantile(apart, 0.5, method="lower")
    outward = np.append(distance[inside].max(), np.sort(distance[~inside]))
    return (numbers[inside].min(), numbers[inside].max()), bool((outward[1:] > _STRAY * outward[:-1]).any())


def _quantiles(numbers: Floats, weight: Floats, parts: int) -> Floats:
    """The least value, the greatest and evenly spaced quantiles between, as if each row stood `weight` times."""
    if (weight == 1).all():
        return np.asarray(np.quantile(numbers, np.linspace(0, 1, parts + 1)))
    order = np.argsort(numbers)
    total = np.cumsum(weight[order] if (weight == np.rint(weight)).all() else weight[order] / weight.mean())
    position = np.linspace(0, round(total[-1]) - 1, parts + 1)
    below, above = (
        numbers[order[np.searchsorted(total[:-1], rank + 0.5)]] for rank in (position // 1, np.ceil(position))
    )
    return np.asarray(below + (above - below) * (position % 1))


def numbers_of(factor: Factor, values: pl.Series) -> Floats:
    if not (values.dtype.is_numeric() or values.dtype == pl.Boolean):
        raise PipelineError(f"'{factor}' needs numbers, which '{factor.column}' does not hold. Use the bare name.")
    numbers = values.cast(pl.Float64).to_numpy()
    if bad := int((~np.isfinite(numbers)).sum()):
        raise FitError(
            "unusable_data",
            f"'{factor}' has {count_of(bad, 'value')} that are not finite. Leave them out with `where`.",
        )
    if factor.logged and (bad := int((numbers <= 0).sum())):
        raise FitError("unusable_data", f"'{factor}' needs values above 0, and has {bad:,} that are not.")
    return np.log(numbers) if factor.logged else numbers


def _indicators(codes: np.typing.NDArray[np.integer], count: int) -> list[np.typing.NDArray[np.bool_]]:
    return [codes == code for code in range(count)]


def restricted_cubic(numbers: Floats, knots: Sequence[float], *, slope: bool = False) -> Floats:
    """A natural cubic spline (Durrleman and Simon 1989), scaled so that the outer knots are 0 and 1; or its slope."""
    width = knots[-1] - knots[0]
    x = (numbers - knots[0]) / width

    def cubic(knot: float) -> Floats:
        past = np.maximum(x - knot, 0)
        return np.asarray(past * past * (3 / width if slope else past))

    first, last, line = cubic(0), cubic(1), np.full(len(x), 1 / width) if slope else x
    inner = [(knot - knots[0]) / width for knot in knots[1:-1]]
    return np.array([line, *(cubic(knot) - (1 - knot) * first - knot * last for knot in inner)])


def width_of(term: Term, levels: Mapping[str, float]) -> int:
    """That of its patients' part. `levels` has the number of values of each categorical column."""

    def width(factor: Factor) -> int:
        if factor.shape == "categorical":
            return max(int(levels[factor.column]) - 1, 1)
        return factor.df or len(factor.points) or 1

    return min(prod(width(factor) for factor in term.factors if factor.column not in (INTERVAL, TIME)), MOST_COLUMNS)


def matches_profile(design: Design, profile: pl.DataFrame, rows: pl.DataFrame) -> Flags:
    """Whether each row has those levels that a profile gives."""
    same = np.ones(rows.height, dtype=bool)
    for factor, basis in design.bases.items():
        if factor.shape == "categorical" and factor.column in profile.columns:
            same &= basis.columns(rows[factor.column])[basis.level_index(profile[factor.column][0])].astype(bool)
    return same


def knot_frame(bases: Iterable[tuple[str, FactorBasis]]) -> pl.DataFrame:
    """The table `knots` of some named splines, on the scale of their columns."""
    knots = [
        (name, str(number), float(np.exp(knot) if basis.factor.logged else knot))
        for name, basis in bases
        for number, knot in enumerate(basis.knots)
    ]
    return pl.DataFrame(knots, {"term": pl.String, "level": pl.String, "knot": pl.Float64}, orient="row")
