"""The form of one model: its splines of time and its terms. `fallback` lists simpler forms."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from itertools import pairwise
from typing import Annotated, Any, Literal, Self

from pydantic import BeforeValidator, Field, PlainSerializer, PlainValidator, ValidationInfo, model_validator

from registry_surv.analyses._shared.regression.spec import Terms
from registry_surv.errors import suggest
from registry_surv.estimates.notes import cell_of, english, note
from registry_surv.spec.base import Settings
from registry_surv.spec.breaks import Times, parse_times
from registry_surv.stats.regression.terms import (
    MOST_SPLINE_DF,
    Factor,
    Term,
    columns_of,
    parse_terms,
    rejoin_split_terms,
)

DEFAULT_DF = 5
Rule = Literal["stpm3", "stpm2"]
Centile = Annotated[float, Field(ge=0, le=100)]
Df = Annotated[int, Field(ge=1, le=MOST_SPLINE_DF)]


class GivenKnots(Settings):
    """The knots of a spline of time, in one of three ways. A plain list means `times`."""

    times: Times = Field(default_factory=list)
    """Every knot, the first and the last too."""
    inner: Times = Field(default_factory=list)
    """The knots between the first and the last death."""
    centiles: list[Centile] = Field(default_factory=list)
    """Every knot, as a centile of the times of death: 0 is the first death and 100 the last."""

    @model_validator(mode="after")
    def _check(self) -> Self:
        if sum(map(bool, (self.times, self.inner, self.centiles))) != 1:
            raise ValueError("give one of times, inner and centiles")
        if 0 in (*self.times, *self.inner):
            raise ValueError("knots stand on the scale of log time, so the first must be above 0")
        if any(later <= earlier for earlier, later in pairwise(self.centiles)):
            raise ValueError("the centiles must rise")
        if self.centiles and self.centiles[-1] <= 1:
            raise ValueError("centiles run from 0 to 100 and are not shares, as in [0, 50, 100]")
        if not 1 <= self.df <= MOST_SPLINE_DF:
            raise ValueError(f"a spline has from 2 to {MOST_SPLINE_DF + 1} knots, with the first and the last")
        return self

    @property
    def df(self) -> int:
        return len(self.inner) + 1 if self.inner else len(self.times or self.centiles) - 1


TimeSpline = int | GivenKnots


def _given(value: Any, info: ValidationInfo) -> GivenKnots:
    keys = {"times": parse_times(value)} if isinstance(value, list | tuple) else value
    return GivenKnots.model_validate(keys, context=info.context)


def _rule_or_given(value: Any, info: ValidationInfo) -> Rule | GivenKnots:
    if isinstance(value, list | tuple | dict | GivenKnots):
        return _given(value, info)
    if value not in ("stpm3", "stpm2"):
        raise ValueError(f"'{value}' is not stpm3, stpm2 or a list of times. The number of knots is set by `df`")
    return "stpm2" if value == "stpm2" else "stpm3"


def _df_or_given(value: Any, info: ValidationInfo) -> TimeSpline:
    if isinstance(value, list | tuple | dict | GivenKnots):
        return _given(value, info)
    if type(value) is not int or not 1 <= value <= MOST_SPLINE_DF:
        raise ValueError(f"give degrees of freedom from 1 to {MOST_SPLINE_DF}, or a list of knots, not '{value}'")
    return value


_AS_WRITTEN = PlainSerializer(
    lambda value: value.model_dump(mode="json", exclude_defaults=True) if isinstance(value, GivenKnots) else value
)
Knots = Annotated[
    Rule | GivenKnots,
    PlainValidator(_rule_or_given, json_schema_input_type=Rule | list[float] | GivenKnots),
    _AS_WRITTEN,
]
Varying = Annotated[
    TimeSpline, PlainValidator(_df_or_given, json_schema_input_type=Df | list[float] | GivenKnots), _AS_WRITTEN
]


def _rejoined_keys(value: Any) -> Any:
    """Undo YAML's reading of `{spline(age, 4): 2}`, which ends a key at the comma inside the brackets."""
    if not isinstance(value, dict):
        return value
    keys, splines = rejoin_split_terms(value), [each for each in value.values() if each is not None]
    return dict(zip(keys, splines, strict=True)) if len(keys) == len(splines) else value


VaryingTerms = Annotated[dict[str, Varying], BeforeValidator(_rejoined_keys)]


class FormChanges(Settings):
    """A simpler model. A key that is left out stays as in the model before it."""

    df: Df | None = None
    """Degrees of freedom of the baseline."""
    knots: Knots | None = None
    """The baseline's knots, or the rule that places them."""
    terms: Terms | None = None
    """The terms, of columns that the first model has."""
    time_varying: VaryingTerms | None = None
    """The terms whose effects change with time. `{}` makes all of them proportional."""


@dataclass(frozen=True)
class ModelForm:
    baseline: TimeSpline = DEFAULT_DF
    rule: Rule = "stpm3"
    terms: Sequence[Term] = ()
    varying: tuple[tuple[Term, TimeSpline], ...] = ()

    def changed(self, changes: FormChanges) -> "ModelForm":
        """This form with `changes`. Keys that do not go together are a ValueError."""
        df, knots = changes.df, changes.knots
        if isinstance(knots, GivenKnots) and df not in (None, knots.df):
            raise ValueError(f"these `knots` make {knots.df} degrees of freedom, not {df}; leave out `df`")
        terms = self.terms if changes.terms is None else parse_terms(changes.terms, columns_of(self.terms))
        if changes.time_varying is None:
            # An effect goes on varying when its term takes another shape.
            by_columns = {term.columns: spline for term, spline in self.varying}
            before = dict(self.varying)
            splines = (before.get(each) if each in self.terms else by_columns.get(each.columns) for each in terms)
            varying = {term: spline for term, spline in zip(terms, splines, strict=True) if spline}
        else:
            varying = _named_terms(changes.time_varying, terms)
        return ModelForm(
            knots if isinstance(knots, GivenKnots) else df or self.baseline,
            knots if isinstance(knots, str) else self.rule,
            terms,
            tuple(varying.items()),
        )

    @property
    def notes(self) -> str:
        """The cell of the column `form`, whose English is such as '3 df; sex, linear(age); sex varies with 2 df'."""
        terms = note("terms", term=", ".join(map(str, self.terms))) if self.terms else note("no_terms")
        varying = (note("varying_term", term=str(term), df=df_of(spline)) for term, spline in self.varying)
        return cell_of([note("baseline_df", df=df_of(self.baseline)), terms, *varying])

    def __str__(self) -> str:
        return english(self.notes, "form")


def df_of(spline: TimeSpline) -> int:
    return spline if isinstance(spline, int) else spline.df


def _named_terms(given: Mapping[str, TimeSpline], terms: Sequence[Term]) -> dict[Term, TimeSpline]:
    """The terms that `time_varying` names: as they are written, or by their columns if that is unambiguous."""

    named: dict[Term, TimeSpline] = {}
    for text, spline in given.items():
        (wanted,) = parse_terms([text], columns_of(terms))
        found = [term for term in terms if set(map(str, term.factors)) == set(map(str, wanted.factors))]
        if not found and all(factor.shape == "categorical" for factor in wanted.factors):
            found = [term for term in terms if term.columns == wanted.columns]
        if len(found) != 1:
            hint = suggest(text, map(str, terms)) if terms else "Add it there."
            raise ValueError(f"`time_varying` names '{text}', which is not one of `terms`. {hint}")
        if found[0] in named:
            raise ValueError(f"`time_varying` names '{found[0]}' twice")
        named[found[0]] = spline
    return named


def ever_simpler(form: ModelForm, *, cure: bool) -> Iterator[ModelForm]:
    """The forms of `fallback: auto`. None drops a column, so that every profile and standard keeps its meaning."""
    least, seen = 2 if cure else 1, [form]
    # The most degrees of freedom for: the baseline, an effect that varies, and a spline of a covariate.
    for baseline, varying, covariate in [(5, 2, 4), (4, 1, 3), (3, 0, 3), (3, 0, 1), (2, 0, 1), (1, 0, 1)]:
        terms = {term: _with_fewer_df(term, covariate) for term in form.terms}
        simpler = replace(
            form,
            baseline=_at_most(form.baseline, max(baseline, least)),
            terms=list(dict.fromkeys(terms.values())),
            varying=tuple((terms[term], _at_most(own, varying)) for term, own in form.varying if varying >= least),
        )
        if simpler not in seen:
            seen.append(simpler)
            yield simpler


def _at_most(spline: TimeSpline, df: int) -> TimeSpline:
    return spline if df_of(spline) <= df else df


def _with_fewer_df(term: Term, df: int) -> Term:
    def fewer(factor: Factor) -> Factor:
        return replace(factor, df=df, points=()) if factor.shape == "spline" and factor.df > df else factor

    return Term(tuple(map(fewer, term.factors)))
