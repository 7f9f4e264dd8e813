from dataclasses import replace
from itertools import product

import polars as pl
import pytest
from pydantic import ValidationError

from registry_surv.analyses import KINDS
from registry_surv.disclosure.primary import NO_RULES, reasons
from registry_surv.disclosure.rounding import rounded
from registry_surv.disclosure.suppression import Suppression
from registry_surv.estimates.analysis import AnalysisEstimates
from registry_surv.estimates.counts import RowCounts
from registry_surv.estimates.notes import note
from registry_surv.estimates.schema import DECIMALS
from registry_surv.estimates.tables import Estimand, Key, ResultTable
from registry_surv.report.counts import protect_counts, public_count
from registry_surv.report.document import Column, Figure, Plot, ReportTable, Withheld
from registry_surv.resources import bundled
from registry_surv.spec.report import Report, Rules

COUNTS = ("patients", "at_risk", "deaths", "interval_deaths", "group_patients")
TABLE = ResultTable(
    "t", "", {}, [Key("t", "time")], figures={"survival": "observed_survival"}, counts_behind=RowCounts(*COUNTS, "se")
)
AMPLE = dict.fromkeys(COUNTS, 100) | {"se": 0.01, "survival": 0.5, "survival_lower": 0.4, "t": 5.0}
NUMBERS = ["estimate", "lower", "patients", "at_risk", "deaths"]


def published(rows, rules, table=TABLE, notes=None):
    """The rows of `published` for a wide table with these rows."""
    frames, worded = {"t": pl.DataFrame(rows)}, {"note": pl.Series(notes, dtype=pl.String)} if notes else {}
    analysis = AnalysisEstimates("a", {"kind": "k", "by": []}, [], [table], frames.get, lambda table: worded)
    suppression = Suppression(analysis, rules)
    return suppression.listed(table, suppression.published(table))


@pytest.mark.parametrize(
    ("rule", "quantity", "passes", "fails", "reason"),
    [
        ({"min_patients": 30}, "patients", 30, 29, "fewer than 30 patients"),
        ({"min_at_risk": 10}, "at_risk", 10, 9, "fewer than 10 patients at risk"),
        ({"min_deaths": 2}, "deaths", 2, 1, "fewer than 2 deaths"),
        ({"min_interval_deaths": 5}, "interval_deaths", 5, 4, "fewer than 5 deaths in the interval"),
        ({"min_group_patients": 3}, "group_patients", 3, 2, "fewer than 3 patients in one group of the standard"),
        ({"max_se": 0.2}, "se", 0.2, 0.201, "standard error above 20 percentage points"),
        ({"min_count": 5}, "at_risk", 5, 4, "fewer than 5 patients at risk"),
    ],
)
def test_a_rule_blanks_every_number_of_a_row_just_past_its_threshold(rule, quantity, passes, fails, reason):
    kept, withheld = published([AMPLE | {quantity: passes}, AMPLE | {quantity: fails}], Rules(**rule)).to_dicts()
    assert (kept["estimate"], kept["lower"], kept["withheld"]) == (0.5, 0.4, None)
    assert [withheld[name] for name in NUMBERS] == [None] * 5 and withheld["time"] == 5
    assert reasons(Rules(**rule))[withheld["withheld"]] == reason


def test_without_rules_nothing_is_withheld_or_rounded():
    row = AMPLE | {"patients": 1, "at_risk": 1, "deaths": 0, "se": 0.5, "survival": 1 / 3}
    assert published([row], NO_RULES).select(*NUMBERS, "withheld").rows() == [(1 / 3, 0.4, 1, 1, 0, None)]
    assert public_count(1, NO_RULES) == 1


def test_published_counts_are_rounded_and_digits_are_cut():
    row = AMPLE | {"patients": 125, "at_risk": 124, "deaths": 4, "survival": 2 / 3, "survival_se": 0.000_816}
    shown = published([row], Rules()).select("estimate", "se", "patients", "at_risk", "deaths", "notes")
    assert shown.rows() == [(0.667, 0.000_82, 130, 120, None, "small_count")]


def test_digits_are_those_that_python_prints_even_at_a_half():
    values = [n / 2000 for n in range(1, 2000, 2)] + [-0.0001]
    frame = pl.DataFrame({"estimate": values, DECIMALS: 3}).with_columns(
        **dict.fromkeys(["se", "lower", "upper", "p_value", "patients", "at_risk", "deaths"], pl.lit(None, pl.Float64)),
        **dict.fromkeys(["notes", "withheld"], pl.lit(None, pl.String)),
    )
    every = pl.repeat(True, frame.height, eager=True)
    cut = rounded(frame, ~every, every, Rules())["estimate"]
    assert [f"{100 * value:.1f}" for value in cut] == [f"{100 * value:z.1f}" for value in values]


def test_a_note_does_not_give_a_withheld_figure_or_a_band_away():
    notes = [note("all_died"), note("all_died"), note("band_all_died", column="age", level="85+")]
    rows = [AMPLE | {"at_risk": 3}, AMPLE, AMPLE]
    assert published(rows, Rules(), notes=notes)["notes"].to_list() == [None, "all_died", None]


def test_a_figure_that_would_give_exact_counts_is_withheld_or_is_for_the_rounded_count():
    figures = {
        "ratio": Estimand("observed_over_expected", reveals_counts=pl.lit(True)),
        "total": Estimand("total_life_lost", sums_patients=True),
        "few": "deaths",
    }
    table, row = replace(TABLE, figures=figures), AMPLE | {"patients": 96, "ratio": 1.5, "total": 192.0, "few": 3}
    assert published([row], Rules(), table).select("estimate", "withheld").rows() == [
        (None, "reveals_counts"),
        (200, None),  # two years each, for 100
        (None, "min_count"),
    ]
    assert published([row], Rules(min_count=0), table)["estimate"].to_list() == [1.5, 192, 3]


def test_counts_are_rounded_half_up_and_a_small_one_is_never_a_zero():
    small = Withheld("a count below 5", "<5")
    assert [public_count(n, Rules()) for n in (0, 4, 5, 14, 15, 25, 1234)] == [small, small, 10, 10, 20, 30, 1230]


@pytest.mark.parametrize("min_count", [1, 5, 10, 16])
@pytest.mark.parametrize("other_parts", [1, 2, 3])
def test_no_total_and_its_parts_leave_only_one_value_for_a_small_count(min_count, other_parts):
    rules = Rules(min_count=min_count)
    published = {n: public_count(n, rules) for n in range(400)}
    could_be = {shown: [n for n in published if published[n] == shown] for shown in set(published.values())}
    for small, *others in product(range(min_count), *[[0, 1, 4, 5, 24, 25, 34, 35, 40]] * other_parts):
        total = could_be[published[small + sum(others)]]
        parts = [could_be[published[n]] for n in others]
        least, most = total[0] - sum(part[-1] for part in parts), total[-1] - sum(part[0] for part in parts)
        assert len([n for n in could_be[published[small]] if least <= n <= most]) > 1, (small, others)


def test_count_columns_and_numbers_at_risk_are_protected_and_nothing_else():
    table = protect_counts(
        ReportTable("", [Column("year", "number"), Column("n", "count")], [[3, 3], [1997, 1997]]), Rules()
    )
    assert table.rows == [[3, Withheld("a count below 5", "<5")], [1997, 2000]]
    figure = protect_counts(Figure("", "", [Plot("", [], at_risk={"men": [(0, 123), (5, 2)]})]), Rules())
    assert figure.panels[0].at_risk == {"men": [(0, 120), (5, Withheld("a count below 5", "<5"))]}


@pytest.mark.parametrize("file", sorted((bundled("config") / "publication").glob("*.yaml")), ids=lambda file: file.stem)
def test_shipped_rules_load_by_name_and_give_their_source(file):
    rules = Report(rules=file.stem).rules
    assert (rules.name, bool(rules.source)) == (file.stem, True)


def test_a_rules_file_is_found_beside_the_pipeline_and_stored_by_its_thresholds(tmp_path):
    (tmp_path / "ours.yaml").write_text("min_patients: 25\n")
    report = Report.model_validate({"rules": "ours.yaml"}, context={"folder": tmp_path, "kinds": KINDS})
    (tmp_path / "ours.yaml").unlink()
    assert Report.model_validate(report.model_dump(mode="json")).rules == Rules(name="ours", min_patients=25)


@pytest.mark.parametrize(
    ("name", "text", "message"),
    [
        ("nordcn", "", "Did you mean 'nordcan'"),
        ("absent.yaml", "", "Cannot read"),
        ("ours.yaml", "min_patient: 3", "min_patient"),
        ("ours.yaml", "min_patients: 30\nmin_patients: 3", "repeated"),
        ("ours.yaml", "max_se: 20", "less than or equal to 1"),
    ],
)
def test_faulty_rules_are_refused_and_never_ignored(tmp_path, name, text, message):
    (tmp_path / "ours.yaml").write_text(text)
    with pytest.raises(ValidationError, match=message):
        Report.model_validate({"rules": name}, context={"folder": tmp_path, "kinds": KINDS})
