"""Run a `competing_risks` analysis."""

import polars as pl

from registry_surv.analyses._shared.partial_likelihood.memory import fit_bytes
from registry_surv.analyses._shared.regression.memory import model_bytes, model_sizes
from registry_surv.analyses._shared.standards.strata import Standards, standards_of
from registry_surv.analyses.competing_risks.causes import listed_causes
from registry_surv.analyses.competing_risks.incidence import CURVE_STEPS, incidence_frames
from registry_surv.analyses.competing_risks.spec import CompetingRisks
from registry_surv.analyses.competing_risks.tables import COUNTS, TABLES
from registry_surv.cohort.memory import reserve
from registry_surv.cohort.selection import Selection
from registry_surv.cohort.stratum_warnings import warn_of_strata
from registry_surv.cohort.subjects import subjects_of
from registry_surv.errors import DataError, count_of
from registry_surv.estimates.tables import Table
from registry_surv.sql import TOLERANCE, literal
from registry_surv.validate.exits import DIED_OF

_EACH_SUBJECT, _EACH_TIME, _EACH_GROUP_AT_A_DEATH, _EACH_ROW = 250, 200, 120, 300  # in bytes


def _standards(spec: CompetingRisks, selection: Selection) -> Standards | None:
    settings = spec.standardise
    return selection.once(lambda: standards_of(settings, selection), "standards") if settings else None


def prepare(spec: CompetingRisks, selection: Selection) -> None:
    if spec.weight and (count := selection.count_where(f"abs(__weight - round(__weight)) > {TOLERANCE}")):
        raise DataError(
            f"{selection.name}: weights count as numbers of patients here, and {spec.weight} is not a whole number in "
            f"{count_of(count, 'row')}. With sampling weights the limits would be wrong, so leave out 'weight'."
        )
    is_late = f"__enters > {literal(float(spec.survived) + TOLERANCE)}"
    if (spec.compare or spec.is_fine_gray) and selection.late_entry and (count := selection.count_where(is_late)):
        raise DataError(
            f"{selection.name}: Gray's test and Fine and Gray's model cannot take late entry, which entry_time gives "
            f"{count_of(count, 'row')}. Use 'by', or the cause-specific models, or start later with 'conditional_on'."
        )


def reserve_memory(spec: CompetingRisks, selection: Selection) -> None:
    """The curves, the test and the models are made in turn."""
    standards, strata = _standards(spec, selection), selection.strata.height
    sizes, bands = model_sizes(spec, selection), standards.size if standards else 1
    marks, causes = CURVE_STEPS + len(spec.times), len(selection.study.pipeline.patients.cause_names)
    kept = strata * marks * causes * _EACH_ROW
    size = (sizes.times(bands).sum() + strata * bands * marks) * _EACH_TIME
    if spec.compare:
        each_group = 8 * (3 + causes) * sizes.times().max() + _EACH_GROUP_AT_A_DEATH * sizes.death_times().max()
        size = max(size, each_group * selection.labels[spec.compare].n_unique())
    if spec.terms:
        size = max(size, model_bytes(spec, sizes, fit_bytes(spec, sizes)))
    size += sizes.subjects * _EACH_SUBJECT + 2 * kept
    needers = f"curves{' and models' * bool(spec.terms)} of {count_of(sizes.subjects, 'patient')}"
    needers += f" in {count_of(strata * bands, 'group')}"
    reserve(selection, size, needers, "or take fewer patients or strata in each analysis", kept=kept)


def run(spec: CompetingRisks, selection: Selection) -> dict[str, Table]:
    causes = listed_causes(selection)
    subjects = subjects_of(selection, [DIED_OF, *filter(None, [spec.compare]), *spec.strata])
    frames = incidence_frames(spec, selection, subjects, causes, _standards(spec, selection))
    _warn_of_rare_causes(selection, frames["cumulative_incidence"])
    if spec.compare:
        from registry_surv.analyses.competing_risks.compare import gray_tests

        frames["test"] = gray_tests(spec, selection, subjects, causes)
        _keep_in_the_flow(selection, "Gray's test leaves")
    if spec.terms:
        from registry_surv.analyses.competing_risks.models import model_frames

        frames |= model_frames(spec, selection, causes)
        _keep_in_the_flow(selection, "The models leave")
    for name in ("cumulative_incidence", "curve", "test", "predicted_incidence"):
        if name in frames:
            frames[name] = frames[name].fill_nan(None).cast({n: pl.Int64 for n in COUNTS if n in frames[name]})
    return selection.tables(TABLES, {table.name: frames[table.name] for table in TABLES if table.name in frames})


def _warn_of_rare_causes(selection: Selection, estimates: pl.DataFrame) -> None:
    """The causes add up to all deaths, which the rules let survival show."""
    report, own = selection.study.pipeline.report, list(selection.study.pipeline.patients.causes)
    if least := report and report.rules and report.rules.min_count:
        is_rare = pl.col("cause").is_in(own) & pl.col("cumulative_deaths").is_between(1, least - 1)
        message = (
            f"A cause has fewer than {least} deaths, and is withheld. But observed survival, less the causes that are "
            "shown, gives it. If the cause is sensitive, count it with another, or publish no such survival"
        )
        warn_of_strata(selection, estimates.filter(is_rare)["stratum"] if own else [], message)


def _keep_in_the_flow(selection: Selection, who_leaves: str) -> None:
    """Those who lack a value are still analysed: a test or a model must not change the cumulative incidence."""
    for reason, count in selection.left_out.items():
        selection.warn(f"{who_leaves} out {count_of(count, 'patient')} for {reason}. cumulative_incidence has them.")
    selection.left_out.clear()
