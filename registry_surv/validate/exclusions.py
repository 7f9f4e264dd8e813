"""Exclusions: named conditions, repeated records of one cancer, and later tumours. A row counts under its first."""

from collections.abc import Callable, Iterable, Iterator, Mapping
from itertools import chain, groupby
from operator import itemgetter

import polars as pl

from registry_surv.errors import count_of, suggest
from registry_surv.spec.exclusions import IARC_RULES, FirstTumourSettings
from registry_surv.spec.icd_o3 import MultiplePrimaries, TumourColumns
from registry_surv.spec.names import Spellings
from registry_surv.spec.pipeline import Pipeline
from registry_surv.spec.problems import Origin, Problem
from registry_surv.sql import ELIGIBLE, Database, identifier, literal, one_row, registered
from registry_surv.validate.conditions import condition_sql
from registry_surv.validate.lookups import Resolved, UnusableCodesError, ValueLabels, read_tumours
from registry_surv.validate.records import Fault, lists_only_sql
from registry_surv.validate.roles import DIAGNOSED_BETWEEN

AFTER_END = "diagnosed_after_follow_up_end"
# These are no faults in a row that is excluded. A case known only from a death certificate often has no follow-up,
# and an age such as 90+ is enough to tell that a patient is too old.
_IGNORED_IF_EXCLUDED = [
    *map(Fault.MISSING.reason, ("exit_date", "death_date", "last_contact_date")),
    *map(Fault.MISSING.reason, ("survival_time", "death_time", "last_contact_time")),
    Fault.OPEN.reason("age"),
]

LATER_TUMOUR = "later_tumour"

SAME_CANCER = "same_cancer_as_an_earlier_record"
REPEATS = "__repeats"
"""The hidden column that is true for every repeated record of a cancer, whatever else leaves it out."""
_MALIGNANT = 3
_BATCH = 100_000


def conditions_of(pipeline: Pipeline) -> dict[str, str]:
    """Each exclusion's condition, in order."""
    end = pipeline.patients.follow_up_end
    return ({AFTER_END: f"diagnosis_date > {literal(end)}"} if end else {}) | pipeline.exclusions


def exclusion_names(pipeline: Pipeline) -> list[str]:
    """The names of all exclusions, in the order in which they are applied."""
    return [*conditions_of(pipeline), *first_tumour_exclusions(pipeline)]


def exclusion_problems(pipeline: Pipeline, problem_of: Callable[[str], str | None]) -> Iterator[Problem]:
    for name, condition in pipeline.exclusions.items():
        if problem := f"the name '{name}' is taken" if name == AFTER_END else problem_of(condition):
            yield Problem(("exclusions", name), problem)


def with_exclusions_sql(pipeline: Pipeline, relation: str) -> str:
    """The relation with `__excluded`: the name of the exclusion that a row falls under, or NULL."""
    tests = (f"WHEN {condition_sql(test)} THEN {literal(name)}" for name, test in conditions_of(pipeline).items())
    forgiven = lists_only_sql("__rejected", _IGNORED_IF_EXCLUDED)
    invalid = f"__rejected IS NOT NULL AND NOT {forgiven}"
    return f"""
        SELECT * REPLACE (CASE WHEN __excluded IS NULL THEN __rejected END AS __rejected)
        FROM (SELECT *, CASE WHEN {invalid} THEN NULL::VARCHAR {" ".join(tests)} END AS __excluded FROM {relation})"""


def first_tumour_exclusions(pipeline: Pipeline) -> list[str]:
    """The names of the exclusions that `first_tumour` makes, in order."""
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
        if codes and name in Spellings(codes.names()):
            yield Problem(
                ("groups", name), "this hides a column that 'first_tumour' needs; give the group another name"
            )
    for name in rule.columns():
        if name not in Spellings(columns):
            hint = suggest(name, ["patient", IARC_RULES, *columns])
            yield Problem(("first_tumour",), f"the patients have no column '{name}'. {hint}")


def _order(pipeline: Pipeline, rule: FirstTumourSettings) -> list[str]:
    roles = pipeline.patients.columns
    return rule.order or (["diagnosis_date"] if roles.diagnosis_date else ["__year"] if roles.diagnosis_year else [])


def exclude_later_tumours(db: Database, pipeline: Pipeline, origin: Origin, labels: ValueLabels) -> list[str]:
    """Mark the later tumours in the table `patients`, and return any warning."""
    if (rule := pipeline.first_tumour) is None:
        return []
    (order, tie_break), warnings = _order_sql(pipeline, rule), []
    if rule.multiple_primaries and (columns := rule.tumour_columns()):
        # Of two records of one day, the one that can be analysed stands for the cancer.
        earliest = f"{order}, ({ELIGIBLE}) DESC, {tie_break}"
        try:
            warnings = exclude_repeated_cancers(db, rule.multiple_primaries, columns, labels, earliest)
        except UnusableCodesError as error:
            raise origin.error(("first_tumour",), str(error)) from None
    return warnings + (mark_later_tumours(db, pipeline, "__excluded", ELIGIBLE) if rule.keeps_only_the_first else [])


def _order_sql(pipeline: Pipeline, rule: FirstTumourSettings) -> tuple[str, str]:
    """What sorts a patient's tumours, and what breaks a tie."""
    order = ", ".join(f"{identifier(name)} NULLS LAST" for name in _order(pipeline, rule))
    return order, "id, __row" if pipeline.patients.columns.id else "__row"


def mark_later_tumours(db: Database, pipeline: Pipeline, column: str, eligible: str) -> list[str]:
    """Write LATER_TUMOUR into a column of `patients`, in rows that meet the condition `eligible`. Returns warnings."""
    rule = pipeline.first_tumour
    assert rule
    (order, tie_break), warnings = _order_sql(pipeline, rule), []
    tie_words = "lowest id" if pipeline.patients.columns.id else "earliest row"
    same = ", ".join(map(identifier, ["patient_id", *rule.within]))
    rivals = f"patient_id IS NOT NULL AND {eligible if rule.among == 'eligible' else 'true'}"
    could_be_first, certain = "NULL", order
    if DIAGNOSED_BETWEEN[0] in db.table("patients").columns:
        # 2005 and 2005-02-02 have no order as they are given, so the further columns come before the imputed day.
        could_be_first = "greatest({}, min({}) OVER (PARTITION BY {}))".format(*DIAGNOSED_BETWEEN, same)
        names = ("__could_be_first" if name.lower() == "diagnosis_date" else name for name in _order(pipeline, rule))
        certain = ", ".join(f"{identifier(name)} NULLS LAST" for name in names)
    # Most patients have one tumour, so only the others are sorted.
    db.execute(f"""
        CREATE OR REPLACE TEMP TABLE later_tumours AS
        SELECT __row, rank() OVER (PARTITION BY {same} ORDER BY {certain}, {order}) = 1 AND {eligible} AS __tied,
            rank() OVER (PARTITION BY {same} ORDER BY {certain}) = 1 AND {eligible} AS __in_doubt
        FROM (
            SELECT *, {could_be_first} AS __could_be_first FROM patients
            WHERE {rivals} AND patient_id IN (SELECT patient_id FROM patients GROUP BY ALL HAVING count(*) > 1))
        QUALIFY row_number() OVER (PARTITION BY {same} ORDER BY {certain}, {order}, {tie_break}) > 1;
        UPDATE patients SET {column} = {literal(LATER_TUMOUR)}
        WHERE {eligible} AND __row IN (SELECT __row FROM later_tumours)""")
    tied, in_doubt = one_row(db, "SELECT count_if(__tied), count_if(__in_doubt AND NOT __tied) FROM later_tumours")
    db.execute("DROP TABLE later_tumours")
    advice = "To choose otherwise, list columns such as a sequence number in first_tumour.order."
    if tied:
        warnings.append(
            f"{count_of(tied, 'tumour')} tied with the patient's first, and the {tie_words} was kept. {advice}"
        )
    if in_doubt:
        warnings.append(
            f"{count_of(in_doubt, 'tumour')} came after the patient's first by an imputed date alone. {advice}"
        )
    return warnings


def exclude_repeated_cancers(
    db: Database, rules: MultiplePrimaries, columns: TumourColumns, labels: ValueLabels, order: str
) -> list[str]:
    """Mark repeated records of one cancer in `patients`, and return warnings. `order` sorts the earliest first."""
    read = read_tumours(db, "patients", columns, labels, behaviour=True)
    pairs = [rules.site_and_type(tumour) or (None, None) for tumour in read.tumours]
    values: Resolved = {
        "__site": ("VARCHAR", [site for site, _ in pairs]),
        "__type": ("VARCHAR", [type_ for _, type_ in pairs]),
        "__systemic": ("BOOLEAN", [type_ in rules.systemic_types for _, type_ in pairs]),
        "__malignant": ("BOOLEAN", [tumour.behaviour == _MALIGNANT for tumour in read.tumours]),
    }
    join = read.combinations.create_lookup(db, "cancer_codes", values)
    # A cancer that the study leaves out is still the patient's cancer. But a study that leaves out tumours in situ must
    # not lose the invasive one that follows. Only tumours that could repeat another come to Python.
    db.execute(f"""
        SELECT dense_rank() OVER (ORDER BY patient_id) AS __patient, __row, __site, __type,
            row_number() OVER (ORDER BY patient_id, {order}) AS __place
        FROM (
            SELECT p.*, g.__site, g.__type FROM patients p {join}
            WHERE g.__site IS NOT NULL AND (g.__malignant OR {ELIGIBLE})
                AND patient_id IN (SELECT patient_id FROM patients GROUP BY ALL HAVING count(*) > 1)
            QUALIFY count(*) OVER (PARTITION BY patient_id, g.__site) > 1
                OR (g.__systemic AND count(*) OVER (PARTITION BY patient_id, g.__systemic) > 1))
        ORDER BY __place""")
    records = chain.from_iterable(iter(lambda: db.fetchmany(_BATCH), []))
    patients = (map(itemgetter(1, 2, 3), own) for _, own in groupby(records, itemgetter(0)))
    repeats = pl.DataFrame({"number": [row for own in patients for row in _repeats(own, rules)]}, {"number": pl.Int64})
    with registered(db, "repeated cancers", repeats) as numbers:
        db.execute(f"""
            ALTER TABLE patients ADD COLUMN {REPEATS} BOOLEAN;
            UPDATE patients SET {REPEATS} = true WHERE __row IN (FROM {numbers});
            UPDATE patients SET __excluded = {literal(SAME_CANCER)} WHERE {ELIGIBLE} AND {REPEATS};
            DROP TABLE cancer_codes""")
    return read.warnings


def _repeats(tumours: Iterable[tuple[int, str, str]], rules: MultiplePrimaries) -> Iterator[int]:
    """From one patient's rows, sites and types, earliest first, the rows that repeat an earlier cancer."""
    cancers: list[tuple[str, str]] = []
    for row, site, type_ in tumours:
        for place, (known_site, known_type) in enumerate(cancers):
            says_more = type_ in rules.narrower_types.get(known_type, ())
            one_type = type_ == known_type or says_more or known_type in rules.narrower_types.get(type_, ())
            if one_type and (site == known_site or {type_, known_type} <= rules.systemic_types):
                # Once an unspecified cancer has turned out to be of one type, it cannot be of another too.
                cancers[place] = known_site, type_ if says_more else known_type
                yield row
                break
        else:
            cancers.append((site, type_))
