"""Every kind under each rule. What a table must obey is read from its columns, and not from what it declares."""

import polars as pl
import pytest

from registry_surv import query
from registry_surv.analyses import KINDS
from registry_surv.estimates.counts import RowCounts
from registry_surv.report.contents import build_document
from registry_surv.report.document import Estimate, Figure, Findings, Forest, KeyFigures, ReportTable
from registry_surv.spec.report import Rules
from tests.report.planted import MARK, blocks, screened, stored, tables, under_standard_rules

RULES = [name for name in Rules.model_fields if name.startswith("min_") or name == "max_se"]
SHARES = ("observed", "relative", "survival", "cure", "index", "all_cause_survival", "death_cancer")


def reached(rule, table, frame):
    """Whether the table has the quantity that a rule is about."""
    if table.name in ("data_quality", "describe", "standard_groups") and rule in ("min_deaths", "min_interval_deaths"):
        return False  # counts alone, with no estimate that rests on the deaths
    has = set(frame.columns)
    return {
        "min_patients": True,
        "min_count": True,
        "min_at_risk": "at_risk" in has,
        "min_deaths": bool(has & {"deaths", "events", "cumulative_deaths", "ratio", "p_value"}),
        "min_interval_deaths": {"interval", "deaths"} <= has,
        "min_group_patients": bool(has & {"standard_bands", "smallest_group", "smallest_band"}),
        "max_se": any(f"{share}_se" in has for share in SHARES),
    }[rule]


@pytest.mark.parametrize("rule", RULES)
def test_a_rule_that_nothing_meets_leaves_no_figure_that_it_is_about(planted, rule):
    run = stored(planted, rules={"min_count": 0, rule: 10**6 if rule.startswith("min_") else 1e-9})
    kinds = set()
    for name, table, frame in tables(run):
        if reached(rule, table, frame):
            shown = screened(run, name, table.name).filter(pl.col("withheld").is_null())
            if rule == "max_se":  # the start of a curve has an error of 0
                shown = shown.filter(pl.any_horizontal(pl.col(f"{s}_se") > 1e-9 for s in SHARES if f"{s}_se" in shown))
            if rule == "min_group_patients":  # some rows are not standardised
                shown = shown.drop_nulls([name for name in ("smallest_band", "smallest_group") if name in shown])
            assert shown.is_empty(), (name, table.name)
            kinds.add(run.pipeline["analyses"][name]["kind"])
    assert kinds == set(KINDS) if rule in ("min_patients", "min_count") else kinds
    if rule in ("min_deaths", "min_at_risk", "min_count"):
        assert blocks(run)  # every section copes with what is gone


def estimates(found):
    for block in found:
        if isinstance(block, KeyFigures | Findings):
            yield block
        if isinstance(block, ReportTable):
            yield from ((block.title, cell) for row in block.rows for cell in row if isinstance(cell, Estimate))
        for panel in block.panels if isinstance(block, Figure) else []:
            if isinstance(panel, Forest):
                yield from ((block.title, cell) for _, cell in panel.rows if isinstance(cell, Estimate))
            else:
                yield from ((block.title, y) for line in panel.series for y in line.y if y is not None)


def test_no_table_or_figure_gets_round_the_rules(planted):
    assert not list(estimates(blocks(stored(planted, rules={"min_patients": 10**6, "min_count": 0}))))


def test_a_basis_must_speak_of_every_quantity():
    with pytest.raises(TypeError, match="group_patients"):
        RowCounts(patients="n", at_risk=None, deaths=None, interval_deaths=None, se=None)


def test_no_rare_label_id_or_value_of_a_condition_is_in_the_report(planted):
    document = build_document(under_standard_rules(planted))
    assert MARK not in repr(document).lower()
    assert (
        "fewer than 5 patients are left out" in document.notice
        and "nothing of “By id” and “By name”" in document.notice
    )
    assert "selected by a condition on person." in repr(document)


def test_every_kind_still_shows_its_large_strata(planted):
    run = under_standard_rules(planted)
    for kind in KINDS:
        shown = [screened(run, name, table.name) for name, table, _ in tables(run) if name == kind]
        assert any(frame["withheld"].has_nulls() for frame in shown), kind


def test_rules_with_exact_counts_still_name_no_single_patient(planted):
    text = repr(build_document(stored(planted, rules="reliability"))).lower()
    assert "qzisle" in text and not any(f"{MARK}{digit}" in text for digit in range(10))


def test_without_rules_patient_level_results_say_so(planted):
    warned = query(planted, "SELECT analysis FROM run.warnings WHERE message LIKE '%in effect patient-level%'")
    assert warned["analysis"].to_list() == ["by_id", "by_name", "name_as_term", "name_compared"]
    assert "“By id” and “Name as term” are in effect patient-level" in notice(planted, "by_id", "cox", "name_as_term")
    assert "patient-level" not in notice(planted, "cox")


def notice(run, *analyses):
    return build_document(stored(run, analyses=list(analyses), sections="methods")).notice


def test_a_prediction_goes_with_the_level_that_it_sets(planted):
    run = stored(planted, rules="standard", analyses="term")
    # A is the reference, and B the smallest of the others, so B covers the clinic.
    levels = dict(screened(run, "term", "coefficients").select("level", pl.col("ratio").is_not_null()).rows())
    profiles = dict(screened(run, "term", "summary").select("profile", pl.col("survival").is_not_null()).rows())
    assert sorted(levels.values()) == [False, True, True] and levels["C"]
    assert profiles == {"a": True, "b": levels["B"]}
