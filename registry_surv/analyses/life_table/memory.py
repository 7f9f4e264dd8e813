"""A life table's memory: a batch of its cells, its results, and the options that take all strata or patients."""

from collections.abc import Iterator

from registry_surv.analyses._shared.regression.memory import categorical, imputation_bytes
from registry_surv.analyses.life_table.sas_exports import MOST_STATA_ROWS
from registry_surv.analyses.life_table.spec import LifeTable
from registry_surv.analyses.life_table.steps import CellRequest
from registry_surv.cohort.memory import FEWER_STRATA, Sizes, patient_intervals, reserve
from registry_surv.cohort.selection import Selection
from registry_surv.errors import count_of

_EACH_SUBJECT, _EACH_ENTRANT, _EACH_STATA_ROW, _EACH_ROW_OF_A_COPY = 200, 420, 180, 500  # in bytes
# For each stratum and interval: a method's counts, its figures in one table, a band's, and an option's.
_EACH_METHOD, _EACH_RESULT, _EACH_BAND, _EACH_OPTION = 800, 800, 90, 500
_EACH_LABEL = 55  # on each row of a band
_EACH_SUM, _EACH_STEP_OF_AN_OPTION = 16, 900
_AGE_BANDS = 7


def kept_sums(spec: LifeTable) -> list[str] | None:
    """The sums that are kept of every stratum, for the tables that need them all at once. None is all."""
    if spec.crude_probabilities or spec.mean_survival or spec.avoidable_deaths:
        return None
    return ["at_risk", "deaths", "squared_deaths", "person_years"] if spec.contrasts or spec.annual_change else []


def reserve_memory(spec: LifeTable, selection: Selection) -> None:
    """The options are made in turn, so the largest decides."""
    request, strata = CellRequest.of(spec, selection), selection.strata.height
    rows, sums = strata * (len(spec.breaks) - 1), kept_sums(spec)
    tables = len(request.methods) * (1 + bool(spec.standardise)) * (1 + len(spec.times_survived))
    options = sum(map(bool, (spec.crude_probabilities, spec.avoidable_deaths, spec.contrasts)))
    results = len(request.methods) * _EACH_METHOD + tables * _EACH_RESULT
    bands = request.rows_a_stratum * (_EACH_BAND + _EACH_LABEL * len(spec.by))
    kept = rows * (results + bands + options * _EACH_OPTION)
    steps = strata * len(request.steps) * (_AGE_BANDS if spec.mean_survival and spec.mean_survival.by_age else 1)
    size = (
        kept
        + 2 * request.batch_size(0).bytes  # the memory of one is not given back before the next is made
        + steps * (_EACH_STEP_OF_AN_OPTION if sums is None else _EACH_SUM * len(sums))
    )
    subject = f"the results for {rows:,} combinations of stratum and interval"
    remedy, (further, what, key) = FEWER_STRATA, max(_of_patients(spec, selection), default=(0, "", ""))
    if further > size:
        subject = f"{what} of {count_of(int(selection.patients.sum()), 'patient')}"
        remedy = f"take fewer patients in each analysis, or do without '{key}'"
    reserve(selection, size + further, subject, remedy, kept=kept, is_deferred=not further)


def _of_patients(spec: LifeTable, selection: Selection) -> Iterator[tuple[float, str, str]]:
    """Each option that takes patients one by one: its bytes, what they hold, and its key."""
    if spec.impute:
        yield _imputation_bytes(spec, selection), f"{spec.impute.imputations:,} imputations", "impute"
    if spec.mean_survival:
        yield int(selection.patients.sum()) * _EACH_ENTRANT, "the expected lifetimes", "mean_survival"
    if "individ" in spec.export and (rows := patient_intervals(selection, spec.breaks)) <= MOST_STATA_ROWS:
        yield rows * _EACH_STATA_ROW, f"the {rows:,.0f} rows in the Stata file", "export: individ"


def _imputation_bytes(spec: LifeTable, selection: Selection) -> float:
    from registry_surv.analyses.life_table.imputed import imputed_within

    assert spec.impute
    predictors = spec.imputation_predictors(selection.study.pipeline.patients)
    sizes = Sizes(imputed_within(spec, selection), categorical(predictors))
    rows = selection.strata.height * len(spec.breaks) * max(len(spec.methods), 1) * spec.impute.imputations
    return (
        sizes.subjects * _EACH_SUBJECT + imputation_bytes(spec.impute, predictors, sizes) + rows * _EACH_ROW_OF_A_COPY
    )
