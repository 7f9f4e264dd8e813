"""Patients' data that contradict themselves. A few such rows get a warning; many stop a run that they would falsify."""

from collections.abc import Iterator
from dataclasses import dataclass
from datetime import date

from registry_surv.errors import DataError, count_of
from registry_surv.ingest.linking import Linked
from registry_surv.ingest.raw_table import RawTable
from registry_surv.ingest.source_file import LINES_SHOWN
from registry_surv.spec.names import simplified
from registry_surv.spec.patients import UNKNOWN_DEATH
from registry_surv.spec.pipeline import Pipeline
from registry_surv.spec.source import names_in
from registry_surv.sql import ELIGIBLE, Database, identifier, literal, one_row
from registry_surv.validate.derivations import Derivations
from registry_surv.validate.exits import has_event, is_dead_sql

_FEWEST_TO_STOP, _SHARE_TO_STOP = 5, 0.05
_DEAD = is_dead_sql("__ended")
# A date that is known to the year may be half a year out, and a span has two.
IF_IMPUTED = "__imputed::INT"


@dataclass(frozen=True)
class Contradiction:
    test: str
    """A condition on `patients`."""
    finding: str
    advice: str
    stops_the_run: bool = False
    """Whether many such rows would falsify the figures."""
    among: str = "true"
    """The rows that could show it."""


def check_contradiction(db: Database, raw: RawTable, each: Contradiction, relation: str = "patients") -> Iterator[str]:
    """The warning, if any analysed row shows it. A DataError, if many do and it `stops_the_run`."""
    tested = f"SELECT __row, {each.test} AS __shows FROM {relation} WHERE {ELIGIBLE} AND {each.among}"
    counted = f"count(*), count(*) FILTER (__shows), min(__row, {LINES_SHOWN}) FILTER (__shows)"
    rows, count, first = one_row(db, f"SELECT {counted} FROM ({tested})")
    if not count:
        return
    places = raw.first_places(first, count)
    message = f"{raw.title}: {each.finding} in {count:,} of {count_of(rows, 'row')} ({places}). {each.advice}"
    if each.stops_the_run and count >= _FEWEST_TO_STOP and count > _SHARE_TO_STOP * rows:
        raise DataError(message)
    yield message


def contradictions(db: Database, raw: RawTable, pipeline: Pipeline, links: list[Linked]) -> Iterator[str]:
    found = list(_between_roles(pipeline))
    if pipeline.patients.has_time:
        found = [*_without_keys(raw, pipeline, links), *found, *_of_outcomes(pipeline), *_of_times(pipeline)]
    for each in found:
        yield from check_contradiction(db, raw, each)
    yield from _stale_contacts(db, pipeline)
    yield from _unmet_causes(db, pipeline)


def _without_keys(raw: RawTable, pipeline: Pipeline, links: list[Linked]) -> Iterator[Contradiction]:
    """A death cannot be found for a patient who has no key."""
    roles, derivations = pipeline.patients.columns, Derivations.of(raw.db, pipeline.derive if links else {})
    names = list(names_in(roles.death_date, roles.death_time, roles.status))
    names += [column for name in derivations.needed_for(names) for column in derivations.inputs[name]]
    deaths = {simplified(column) for name in names for column in (name, *raw.matches(name))}
    for link in (link for link in links if link.unmatched and deaths & set(map(simplified, link.columns))):
        is_keyless = " OR ".join(f"{identifier(column)} IS NULL" for column in link.key)
        yield Contradiction(
            f"__row IN (SELECT rowid FROM {identifier(raw.name)} WHERE {is_keyless}) AND NOT {_DEAD}",
            f"the key to {link.name} is missing, so that no death can be found,",
            f"They would all count as alive. Fill in the key, or add an exclusion such as `{link.key[0]} is null`.",
            stops_the_run=True,
        )


def _between_roles(pipeline: Pipeline) -> Iterator[Contradiction]:
    patients, roles = pipeline.patients, pipeline.patients.columns
    if not roles.diagnosis_date:
        return
    if roles.age and roles.birth_date:
        yield Contradiction(
            f"abs(age - (diagnosis_date - birth_date) / 365.25) > 1.5 + {IF_IMPUTED}",
            "age disagrees with birth_date and diagnosis_date by over a year",
            "The role age is the one that is used. If it is not the age at diagnosis, leave it out of 'columns'; "
            "if the dates are wrong, leave out birth_date.",
            stops_the_run=True,
            among="birth_date NOT NULL",
        )
    if roles.diagnosis_year:
        yield Contradiction(
            "diagnosis_year <> year(diagnosis_date)",
            "diagnosis_year disagrees with diagnosis_date",
            "Leave the wrong one out of 'columns'.",
            stops_the_run=True,
        )
    if roles.survival_time and roles.exit_date and patients.time_unit != "as_is":
        unit = literal(patients.units_per_year)
        yield Contradiction(
            f"abs(survival_time / {unit} - (exit_date - diagnosis_date) / 365.25) > 0.1 + 1 / {unit} + {IF_IMPUTED}"
            " + 0.015 * survival_time / " + unit,  # months of 30 days
            "the survival_time of a death disagrees with diagnosis_date and exit_date",
            "The time is the one that is used. Check time_unit, or leave the wrong one out of 'columns'.",
            stops_the_run=True,
            among=f"{_DEAD} AND exit_date NOT NULL",
        )


def _of_outcomes(pipeline: Pipeline) -> Iterator[Contradiction]:
    patients, roles = pipeline.patients, pipeline.patients.columns
    if pair := roles.death_and_contact:
        death, contact = pair
        if roles.status:
            yield Contradiction(
                f"__stated = 'alive' AND {_DEAD}",
                f"the status is alive, which disagrees with a {death},",
                "They are taken to have died.",
            )
        if getattr(roles, contact):
            month = (
                31
                if roles.death_date
                else literal(0 if patients.time_unit == "as_is" else patients.units_per_year / 12)
            )
            yield Contradiction(
                f"{contact} > {death} + {month} AND NOT __imputed",
                f"{contact} is after the death",
                f"They are taken to have died at their {death}. Check the linkage of deaths.",
                among=_DEAD,
            )
    if causes := patients.cause_of_death:
        # Among a registry's own codes, one may be for the living.
        only_icd10 = causes.is_only_icd10
        yield Contradiction(
            "__cause NOT NULL" if only_icd10 else "__cause = 'cancer_death'",
            "a patient who is alive has a cause_of_death",
            "They would count as alive. Give the dead their status and date, or exclude them.",
            stops_the_run=not roles.status,
            among="__ended = 'alive'",
        )
        if not causes.if_missing:
            yield Contradiction(
                "__cause IS NULL",
                "a death has no known cause_of_death"
                + ", or one that is not ICD-10," * only_icd10
                + ", or lacks the sequence or revision that SEER's rules need," * bool(causes.seer),
                "Set patients.cause_of_death.if_missing to `cancer` or `other`, or to `unknown`, the default, which "
                "is a cause of its own."
                + " If there are codes of another list, add those of the cancer beside the ranges."
                * only_icd10,
                stops_the_run=any(
                    getattr(each, "event", None) in patients.cause_names for each in pipeline.analyses.values()
                ),
                among=is_dead_sql("__outcome"),
            )


def _of_times(pipeline: Pipeline) -> Iterator[Contradiction]:
    patients, roles, this_year = pipeline.patients, pipeline.patients.columns, date.today().year
    if patients.time_unit == "as_is" or not patients.has_year:
        return
    if not patients.follow_up_end:
        yield Contradiction(
            f"__year + __time > {this_year + 1}",
            "follow-up ends in the future",
            "Check the dates or time_unit, and list any code for no time, such as 9999, under patients.unknown.",
            stops_the_run=bool(roles.death_time),  # such a code makes the living dead
        )
    if roles.patient_id and not roles.entry_time:
        # Without a date, each of the two rows may start at any time of its year.
        slack = (0.1 if roles.diagnosis_date else 1.1) + (1 / patients.units_per_year if roles.exit_is_time else 0)
        several = "SELECT patient_id FROM patients GROUP BY 1 HAVING count(*) > 1"
        died = f"min(__year + __time + {IF_IMPUTED}) FILTER (__rejected IS NULL AND {is_dead_sql('__outcome')})"
        too_long = f"""SELECT __row FROM patients WHERE patient_id IN ({several})
            QUALIFY __year + __time > {died} OVER (PARTITION BY patient_id) + {slack} + {IF_IMPUTED}"""
        yield Contradiction(
            f"__row IN ({too_long})",
            "a patient is still followed after their death on another row",
            "Give all the rows of a patient one date and status of exit, as by linking a table of persons.",
            stops_the_run=bool(pipeline.popmorts()),  # otherwise the event may be a tumour's own, as a relapse is
        )


def _unmet_causes(db: Database, pipeline: Pipeline) -> Iterator[str]:
    patients = pipeline.patients
    for name in patients.causes if patients.has_time and patients.cause_of_death else ():
        if name != UNKNOWN_DEATH and not has_event(db, patients, name):
            yield (
                f"No death has the cause {name} of patients.causes. Check its codes: a death counts under the cancer, "
                "or else under the first cause that fits."
            )


def _stale_contacts(db: Database, pipeline: Pipeline) -> Iterator[str]:
    """Where deaths are learnt of after the last contact, the living are followed for less time than the dead."""
    patients = pipeline.patients
    has_both = patients.columns.last_contact_date
    # With one date of exit, nothing shows how deaths are learnt of. In a registry, which has a popmort, it is so.
    is_registry = patients.has_time and not patients.columns.exit_is_time and pipeline.popmorts()
    if not (has_both or is_registry) or "presumed_alive" in patients.model_fields_set:
        return
    dead, late = is_dead_sql("__outcome"), "death_date > last_contact_date + 365" if has_both else "false"
    deaths, unseen, living, stale = one_row(
        db,
        f"""SELECT count(*) FILTER ({dead}), count(*) FILTER ({dead} AND {late}),
                count(*) FILTER (__ended = 'alive'), count(*) FILTER (__ended = 'alive' AND exit_date < latest - 365)
            FROM patients, (SELECT quantile_disc(exit_date, 0.95) AS latest FROM patients WHERE {ELIGIBLE} AND {dead})
            WHERE {ELIGIBLE}""",
    )
    found = f"{stale:,} of the living are censored over a year before the latest deaths"
    advice = (
        "If all deaths are registered, set patients.presumed_alive and follow_up_end. "
        "If not, `presumed_alive: false` ends this warning."
    )
    if unseen >= max(10, 0.1 * deaths) and stale >= max(10, 0.1 * living):
        came = f"{count_of(unseen, 'death')} came over a year after the last contact"
        yield f"{came}, yet {found}. That understates survival. {advice}"
    elif not has_both and stale >= max(10, 0.25 * living):
        yield f"{found}, which may understate survival. {advice}"
