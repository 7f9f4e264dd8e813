"""Exclude all but each patient's first tumour, or the first record of each cancer."""

from collections.abc import Iterator, Mapping

from registry_surv.errors import count_of, suggest
from registry_surv.spec.exclusions import IARC_RULES, FirstTumourSettings
from registry_surv.spec.pipeline import Pipeline
from registry_surv.spec.problems import Origin, Problem
from registry_surv.sql import ELIGIBLE, Database, identifier, literal, one_row
from registry_surv.validate.lookups import UnusableCodesError, ValueLabels
from registry_surv.validate.multiple_primaries import SAME_CANCER, exclude_repeated_cancers

LATER_TUMOUR = "later_tumour"


def first_tumour_exclusions(pipeline: Pipeline) -> list[str]:
    """In the order in which they are applied."""
    if (rule := pipeline.first_tumour) is None:
        return []
    return [SAME_CANCER] * bool(rule.multiple_primaries) + [LATER_TUMOUR] * rule.keeps_only_the_first


def first_tumour_problems(pipeline: Pipeline, columns: Mapping[str, str]) -> Iterator[Problem]:
    if (rule := pipeline.first_tumour) is None:
        return
    for name in first_tumour_exclusions(pipeline):
        if name in pipeline.exclusions:
            yield Problem(("exclusions", name), "this name is taken by 'first_tumour'")
    if not pipeline.patients.columns.patient_id:
        yield Problem(("first_tumour",), "this needs patients.columns.patient_id, to tell whose tumour a row is")
    if not _order(pipeline, rule):
        yield Problem(("first_tumour",), "this needs a diagnosis_date or diagnosis_year, or columns under 'order'")
    codes = rule.tumour_columns()
    for name in pipeline.groups:
        if codes and name.lower() in map(str.lower, codes.names()):
            yield Problem(
                ("groups", name), "this hides a column that 'first_tumour' needs; give the group another name"
            )
    for name in rule.columns():
        if name.lower() not in map(str.lower, columns):
            hint = suggest(name, ["patient", IARC_RULES, *columns])
            yield Problem(("first_tumour",), f"the patients have no column '{name}'. {hint}")


def _order(pipeline: Pipeline, rule: FirstTumourSettings) -> list[str]:
    roles = pipeline.patients.columns
    return rule.order or (["diagnosis_date"] if roles.diagnosis_date else ["__year"] if roles.diagnosis_year else [])


def exclude_later_tumours(db: Database, pipeline: Pipeline, origin: Origin, labels: ValueLabels) -> list[str]:
    """Mark the later tumours in the table `patients`, and return any warning."""
    if (rule := pipeline.first_tumour) is None:
        return []
    order = ", ".join(f"{identifier(name)} NULLS LAST" for name in _order(pipeline, rule))
    tie_break, tie_words = ("id, __row", "lowest id") if pipeline.patients.columns.id else ("__row", "earliest row")
    warnings = []
    if rule.multiple_primaries and (columns := rule.tumour_columns()):
        # Of two records of one day, the one that can be analysed stands for the cancer.
        earliest = f"{order}, ({ELIGIBLE}) DESC, {tie_break}"
        try:
            warnings = exclude_repeated_cancers(db, rule.multiple_primaries, columns, labels, earliest)
        except UnusableCodesError as error:
            raise origin.error(("first_tumour",), str(error)) from None
    if not rule.keeps_only_the_first:
        return warnings
    same = ", ".join(map(identifier, ["patient_id", *rule.within]))
    rivals = f"patient_id IS NOT NULL AND {ELIGIBLE if rule.among == 'eligible' else 'true'}"
    # Most patients have one tumour, so only the others are sorted.
    db.execute(f"""
        CREATE OR REPLACE TEMP TABLE later_tumours AS
        SELECT __row, rank() OVER (PARTITION BY {same} ORDER BY {order}) = 1 AND {ELIGIBLE} AS __tied
        FROM patients
        WHERE {rivals} AND patient_id IN (SELECT patient_id FROM patients GROUP BY ALL HAVING count(*) > 1)
        QUALIFY row_number() OVER (PARTITION BY {same} ORDER BY {order}, {tie_break}) > 1;
        UPDATE patients SET __excluded = {literal(LATER_TUMOUR)}
        WHERE {ELIGIBLE} AND __row IN (SELECT __row FROM later_tumours)""")
    (tied,) = one_row(db, "SELECT count(*) FILTER (__tied) FROM later_tumours")
    db.execute("DROP TABLE later_tumours")
    warning = (
        f"{count_of(tied, 'tumour')} tied with the patient's first, and the {tie_words} was kept. "
        "To choose otherwise, list columns such as a sequence number in first_tumour.order."
    )
    return [*warnings, warning] if tied else warnings
