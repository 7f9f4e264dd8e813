"""The memory of what every regression model holds: its patients, their covariates, and imputed copies of these."""

from collections.abc import Sequence

from registry_surv.analyses._shared.regression.spec import Impute, Model
from registry_surv.cohort.memory import Sizes
from registry_surv.cohort.selection import Selection
from registry_surv.stats.regression.design import MOST_COLUMNS, width_of
from registry_surv.stats.regression.terms import Factor, Term

FEWER_TERMS = "fit fewer patients in each analysis, or use fewer terms"
_EACH_SUBJECT, _EACH_COVARIATE = 240, 20
_EACH_IMPUTED_SUBJECT, _EACH_PREDICTOR, _EACH_VALUE_IN_A_COPY = 100, 42, 12
_PREDICTORS_OF_THE_OUTCOME = 4


def imputation_factors(spec: Model) -> list[Factor]:
    """Those that an imputation model would have."""
    own = spec.imputation.predictors("popmort" in spec.needs()) if spec.imputation else []
    return [*(factor for term in spec.parsed_terms for factor in term.factors), *own]


def categorical(factors: Sequence[Factor]) -> list[str]:
    return list(dict.fromkeys(factor.column for factor in factors if factor.shape == "categorical"))


def model_sizes(spec: Model, selection: Selection, also: Sequence[str] = (), origin: str | None = None) -> Sizes:
    """With the levels of the model's categorical columns, and those of `also`."""
    columns = [name for name in categorical(imputation_factors(spec)) if selection.has(name)]
    sizes = Sizes(selection, list(dict.fromkeys([*columns, *also])), origin)
    for name in set(columns) - set(also):
        # Some stratum's design will refuse such a term and say what to write, which no memory would mend.
        if sizes.levels[name] > (MOST_COLUMNS + 1) * selection.strata.height:
            sizes.levels[name] = 2
    return sizes


def model_bytes(spec: Model, sizes: Sizes, fit: float) -> float:
    """Those of `model_data`, with the bytes of one stratum's `fit`."""
    size: float = sizes.subjects * (_EACH_SUBJECT + _EACH_COVARIATE * len(spec.columns()))
    return size + (imputation_bytes(spec.imputation, imputation_factors(spec), sizes, fit) if spec.imputation else fit)


def imputation_bytes(impute: Impute, predictors: Sequence[Factor], sizes: Sizes, fit: float = 0) -> float:
    """Every stratum's copies, with one stratum's imputation model or the `fit` that comes after it."""
    copies = sizes.subjects * impute.imputations * len(impute.variables) * _EACH_VALUE_IN_A_COPY
    if impute.supplied:
        return copies + fit
    known = (each for each in dict.fromkeys(predictors) if each.shape != "categorical" or each.column in sizes.levels)
    width = _PREDICTORS_OF_THE_OUTCOME + sum(width_of(Term((each,)), sizes.levels) for each in known)
    return copies + max(fit, sizes.largest * (_EACH_IMPUTED_SUBJECT + _EACH_PREDICTOR * width))
