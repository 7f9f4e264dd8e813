"""The later tumours of those who are followed, and the number that the reference rates give."""

from collections.abc import Sequence
from datetime import date
from fractions import Fraction

import numpy as np
import polars as pl

from registry_surv.analyses.standardised_ratio.incidence_rates import IncidenceRates, own_rates, reference_rates
from registry_surv.analyses.standardised_ratio.spec import StandardisedRatio
from registry_surv.arrays import Floats
from registry_surv.cohort.cells import expected_events
from registry_surv.cohort.reference_population import naming_reference
from registry_surv.cohort.registration import registration_ends_before
from registry_surv.cohort.selection import Selection
from registry_surv.errors import DataError, count_of
from registry_surv.lexis.axis import Axis
from registry_surv.lexis.rates import MissingRatesError
from registry_surv.spec.cases import CaseAnalysis
from registry_surv.sql import TOLERANCE, identifier, literal, one_row
from registry_surv.stats.poisson import MOST_EXPECTED_IF_NONE_SEEN


def second_cancers(
    spec: StandardisedRatio, selection: Selection, breaks: Sequence[Fraction]
) -> tuple[Floats, Floats, pl.DataFrame]:
    """The observed and the expected by stratum, interval and site; and the sites."""
    study = selection.study
    cases = study.cases(CaseAnalysis(kind=spec.kind, case_exclusions=spec.case_exclusions))
    for message in cases.doubts() if spec.case_exclusions is None else ():
        selection.warn(message)
    site = identifier(study.patients.column(spec.second_site).name) if spec.second_site else "'all'"
    tumours = f"SELECT *, {site} AS __site FROM patients WHERE {cases.sql}"
    _check_registration(selection, cases.sql, breaks[-1])
    rates = (own_rates if spec.has_own_rates else reference_rates)(spec, selection, tumours)
    expected = _expected(spec, selection, breaks, rates)
    observed = _observed(selection, breaks, tumours, rates)
    is_plain = ~selection.labels.get_column("is_total", default=pl.Series([False] * len(observed))).to_numpy()
    _check_the_file(spec, selection, tumours, rates, observed[is_plain].sum(axis=(0, 1)), expected[is_plain].sum())
    _check_absent_sites(spec, selection, rates, expected[is_plain].sum(axis=(0, 1)))
    return observed, expected, rates.sites


def _check_registration(selection: Selection, cases: str, until: Fraction) -> None:
    """Deaths are often known for longer than cancers are, and no second cancer can be seen in that time."""
    exit = selection.study.pipeline.patients.date_at_sql(f"least(__leaves, {literal(float(until))})")
    query = f"SELECT quantile_disc({exit}, 0.99) FROM ({selection.all_rows_sql()})"
    followed: date | None = one_row(selection.study.db, query)[0]
    if followed and (last := registration_ends_before(selection.study, cases, followed)):
        found = f"follow-up goes on into {followed.year}, but the diagnoses end in {last}, so the SIR would be too low"
        if all(each.window.design == "cohort" for each in selection.follow_ups):
            raise DataError(f"{selection.name}: {found}. End it there, with 'design: period' and 'window'.")
        selection.warn(f"Check that cancers are registered until the window closes: {found}.")


def _expected(spec: StandardisedRatio, selection: Selection, breaks: Sequence[Fraction], own: IncidenceRates) -> Floats:
    if spec.has_own_rates:
        try:
            return expected_events(selection, breaks, own.grid, own.rates)[0]
        except MissingRatesError as error:
            raise DataError(
                f"{selection.name}: {str(error).splitlines()[0]}\n"
                f"Rates are made for {own.grid.first_year} to {own.grid.last_year}, the "
                "years that both the cases and the population cover. Keep the follow-up to those, with "
                "'design: period' and 'window', or give 'reference_population'."
            ) from None
    with naming_reference(selection.name):
        expected, carried = expected_events(selection, breaks, own.grid, own.rates)
    if carried > 1e-6 and not selection.study.references[selection.name].has_one_year:
        selection.warn(f"{carried:,.1f} person-years rely on the rates of {own.grid.last_year}, carried forward.")
    return expected


def _observed(selection: Selection, breaks: Sequence[Fraction], tumours: str, rates: IncidenceRates) -> Floats:
    """Every later tumour counts, as it does in the rates, so follow-up does not end at the first."""
    study, axis = selection.study, Axis(tuple(breaks))
    keys = "".join(f"f.{identifier(key)}, " for key in selection.keys)
    time = f"(t.diagnosis_date - f.diagnosis_date) / {literal(study.pipeline.patients.days_per_year)}"
    closes = literal(study.pipeline.patients.follow_up_end or date.max)
    queries = (
        f"""SELECT {keys}t.__site::VARCHAR AS __site, {axis.interval_sql(time)} AS __j, f.__weight,
            {time} <= f.__leaves + {TOLERANCE} AS __is_followed,
            row_number() OVER (PARTITION BY f.__row, t.diagnosis_date, t.__site) > 1 AS __is_repeat
        FROM ({rows}) f JOIN ({tumours}) t USING (patient_id)
        WHERE {time} > f.__enters + {TOLERANCE} AND __j < {axis.intervals}
            AND (__is_followed OR f.__leaves >= f.__time AND t.diagnosis_date <= {closes})"""
        for rows in selection.rows_sql()
    )
    windows = [study.fetch(query) for query in queries]
    if late := sum((~own["__is_followed"]).sum() for own in windows):
        selection.warn(
            f"{count_of(int(late), 'second cancer')} came after the exit in the first tumour's row, and so cannot "
            "count. Give all of a person's rows their last known exit."
        )
    windows = [own.filter("__is_followed").with_columns(__site=rates.numbers_of("__site")) for own in windows]
    if 10 * (repeats := sum(own["__is_repeat"].sum() for own in windows)) > sum(own.height for own in windows):
        selection.warn(
            f"{count_of(int(repeats), 'second cancer')} cannot be told from another of the same person and day. "
            "If such rows are duplicates, the SIR is too high: remove them, or map `id`."
        )
    if unrated := sum(own["__site"].null_count() for own in windows):
        selection.warn(f"The reference has no rates for the site of {count_of(unrated, 'second cancer')}, left out.")
    rows = selection.assign(windows).drop_nulls("__site")
    observed = np.zeros((selection.strata.height, axis.intervals, rates.sites.height))
    np.add.at(observed, tuple(rows.select("__stratum", "__j", "__site").to_numpy().T), rows["__weight"].to_numpy())
    return observed


def _check_the_file(
    spec: StandardisedRatio, selection: Selection, tumours: str, rates: IncidenceRates, seen: Floats, expected: float
) -> None:
    """It may lack the later tumours, or have those of a cohort alone and so give no population's rates."""
    has_several = f"SELECT count(*) > count(DISTINCT patient_id) FROM ({tumours})"
    if not (seen.any() or one_row(selection.study.db, has_several)[0]):
        if expected > MOST_EXPECTED_IF_NONE_SEEN:
            raise DataError(
                f"{selection.name}: no patient_id has two tumours, though {expected:,.0f} second cancers are "
                "expected. Give a file that has the later tumours too, each with its person's patient_id."
            )
        selection.warn("No patient_id has two tumours. Check that the file has the later ones.")
    if spec.has_own_rates and (seen > np.maximum(rates.sites["site_people"].to_numpy() / 2, 10)).any():
        selection.warn(
            "Most cases of some site are these patients' second cancers. Unless the file has every case in the "
            "population, its rates are too low and the SIR too high: give 'reference_population'."
        )


def _check_absent_sites(spec: StandardisedRatio, selection: Selection, rates: IncidenceRates, by_site: Floats) -> None:
    """A site that no tumour has may be rare. But a total, or a misspelt site, would lower the SIR of all sites."""
    absent = [site for site in range(len(by_site)) if site not in rates.numbers.values() and by_site[site] > 0]
    if absent:
        names = ", ".join(f"'{name}'" for name in rates.sites["second_site"].gather(absent[:5]))
        found = (
            f"reference_population has {count_of(len(absent), 'value')} of {spec.second_site} that no tumour has "
            f"({names}), with {by_site[absent].sum():,.1f} second cancers expected. If one is a total or is spelt "
            "otherwise, correct it, or keep the others with 'select'."
        )
        if by_site[absent].sum() > MOST_EXPECTED_IF_NONE_SEEN:
            raise DataError(f"{selection.name}: {found}")
        selection.warn(found)
