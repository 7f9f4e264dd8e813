"""The memory of the options that take a life table's patients one by one. The table itself needs only cells."""

from registry_surv.analyses._shared.regression.memory import categorical, imputation_bytes
from registry_surv.analyses.life_table.sas_exports import MOST_STATA_ROWS
from registry_surv.analyses.life_table.spec import LifeTable
from registry_surv.cohort.memory import Sizes, patient_intervals, reserve
from registry_surv.cohort.selection import Selection
from registry_surv.errors import count_of

_EACH_SUBJECT, _EACH_ENTRANT, _EACH_STATA_ROW, _EACH_ROW_OF_A_COPY = 200, 420, 180, 500  # in bytes


def reserve_memory(spec: LifeTable, selection: Selection) -> None:
    """The options are made in turn, so the largest decides."""
    subjects, needs = int(selection.patients.sum()), []
    if spec.impute:
        needs.append((_imputation_bytes(spec, selection), f"{spec.impute.imputations:,} imputations", "impute"))
    if spec.mean_survival:
        needs.append((subjects * _EACH_ENTRANT, "the expected lifetimes", "mean_survival"))
    if "individ" in spec.export and (rows := patient_intervals(selection, spec.breaks)) <= MOST_STATA_ROWS:
        needs.append((rows * _EACH_STATA_ROW, f"the {rows:,.0f} rows in the Stata file", "export: individ"))
    if needs:
        size, what, key = max(needs)
        remedy = f"take fewer patients in each analysis, or do without '{key}'"
        reserve(selection, size, f"{what} of {count_of(subjects, 'patient')}", remedy)


def _imputation_bytes(spec: LifeTable, selection: Selection) -> float:
    from registry_surv.analyses.life_table.imputed import imputed_within

    assert spec.impute
    predictors = spec.imputation_predictors(selection.study.pipeline.patients)
    sizes = Sizes(imputed_within(spec, selection), categorical(predictors))
    rows = selection.strata.height * len(spec.breaks) * max(len(spec.methods), 1) * spec.impute.imputations
    return (
        sizes.subjects * _EACH_SUBJECT + imputation_bytes(spec.impute, predictors, sizes) + rows * _EACH_ROW_OF_A_COPY
    )
