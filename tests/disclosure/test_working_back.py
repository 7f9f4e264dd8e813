"""Try to work withheld counts back from what a report prints."""

import math
import re
from itertools import combinations

import numpy as np
import polars as pl
import pytest
from scipy.linalg import null_space

from registry_surv import compare_runs
from registry_surv.analyses import KINDS
from registry_surv.disclosure.secondary_cells import CellGrid
from registry_surv.disclosure.sums import Sum
from registry_surv.report.document import Estimate, ReportTable
from registry_surv.report.printing import cell_text
from tests.report.planted import ISLAND, blocks, screened, stored, tables, under_standard_rules
from tests.run.small_runs import BY_SITE, cohort, run, workbook_rows

Z = 1.959964
RATES = {"kind": "rates", "by": "site", "breaks": [0, 1], "per": 1000}
TOTAL = {"totals": "site"}


def test_in_no_kind_is_a_total_shown_with_all_its_parts_but_a_small_one(planted):
    """The worst case: any row that is shown gives its exact counts away."""
    report, tried = under_standard_rules(planted), set()
    for name, table, exact in tables(report):
        if name not in KINDS or name == "data_quality":  # which has only rounded counts
            continue
        others = [
            key for key in (*report.results.analyses[name].keys, *table.key_columns) if key != "area" and key in exact
        ]
        shown = screened(report, name, table.name).filter(pl.col("withheld").is_null())
        assert ISLAND not in shown["area"]
        lines = [key for key in others if key in report.results.analyses[name].keys]
        analysis, island = report.results.analyses[name], exact.filter(area=ISLAND)
        if island.height:  # that a stratum is empty is not hidden
            island = island.filter(
                pl.Series([analysis.sizes.get(row) != 0 for row in island[list(analysis.keys)].rows()])
            )
        with_island = island.select(*lines, __any=0).unique()
        beside = shown.with_columns(__any=0).join(with_island, with_island.columns, "semi", nulls_equal=True)
        assert not {"North", "South", "all"} <= set(beside["area"]), (name, table.name)
        tried |= {name} if with_island.height else set()
    assert tried == set(KINDS) - {"data_quality"}


def test_in_no_kind_does_subtraction_leave_a_small_count(planted):
    report, tried = under_standard_rules(planted), 0
    for name, table, exact in tables(report):
        counts = [column for column in ("patients", "at_risk", "deaths", "events", "cases") if column in exact]
        if name not in KINDS or not (table.adds_up and counts):
            continue
        shown = screened(report, name, table.name).filter(pl.col("withheld").is_null())
        keys = [
            key for key in (*report.results.analyses[name].keys, *table.key_columns) if key != "area" and key in exact
        ]
        sign = pl.when(pl.col("area") == "all").then(1).otherwise(-1)
        rest = shown.group_by(keys or pl.lit(0)).agg((pl.col(counts) * sign).sum(), __total=(sign == 1).any())
        for column in counts if table.limits_reveal_deaths else set(counts) & {"patients", "at_risk", "cases"}:
            if name != "life_table" or table.name != "avoidable_deaths":  # its sizes are the smaller of two
                assert not rest.filter("__total", pl.col(column).is_between(1, 4)).height, (name, table.name, column)
                tried += rest["__total"].sum()
    assert tried > 100


def printed(folder, frame, analyses, rules="standard", **sections):
    """For each table's title, the numbers that each row's estimate prints, by the row's labels."""
    path = run(folder, frame, analyses=analyses, **sections)
    found = {}
    for table in blocks(stored(path, rules=rules, times=1)):
        if getattr(table, "place", "") == "page_only":
            continue  # its rows are another table's
        for row in table.rows if isinstance(table, ReportTable) else []:
            labels = [
                cell_text(cell, column)
                for cell, column in zip(row, table.columns, strict=True)
                if column.style in ("text", "time")
            ]
            for cell, column in zip(row, table.columns, strict=True):
                if isinstance(cell, Estimate):
                    numbers = re.findall(r"[\d.]+", cell_text(cell, column).replace(",", ""))
                    found.setdefault(table.title.split(",")[0], {})[" ".join(labels)] = list(map(float, numbers))
    return found


def deaths_from_rates(rates):
    return {name: round((2 * Z / math.log(upper / lower)) ** 2) for name, (_, lower, upper) in rates.items()}


def sizes_from_survival(numbers):
    """Every (patients, deaths) whose survival and log-log limits print as these do."""
    found = []
    for d, n in combinations(range(1, 200), 2):
        s = 1 - d / n
        factor = math.exp(Z * math.sqrt(d / (n * (n - d))) / -math.log(s))
        if [round(100 * value, 1) for value in (s, s**factor, s ** (1 / factor))] == numbers:
            found.append((n, d))
    return found


SITES = {"isle": (20, 3), "east": (40, 11), "west": (60, 18)}


def test_the_limits_of_rates_leave_no_small_count(tmp_path):
    found = printed(tmp_path, cohort(**SITES), {"a": RATES | TOTAL})
    assert deaths_from_rates(found["Rates"]) == {"West 0 1": 18, "All 0 1": 32}


def test_survival_and_its_limits_leave_no_small_stratum(tmp_path):
    found = printed(tmp_path, cohort(isle=(3, 2), east=(21, 5), west=(33, 9)), {"a": BY_SITE | TOTAL})
    sizes = {name: sizes_from_survival(numbers) for name, numbers in found["A: observed survival"].items()}
    assert sizes == {"West": [(33, 9)], "All": [(57, 16)]}


@pytest.mark.parametrize(
    ("other", "shown"),
    [
        ({"kind": "life_table", "breaks": [0, 1]}, {"West"}),
        ({"kind": "parametric"}, {"West"}),
        (BY_SITE | {"by": "year"}, {"West"}),
        (BY_SITE | TOTAL, {"West"}),
        (BY_SITE, {"East", "West"}),
        ({"kind": "data_quality"}, {"East", "West"}),
        ({"kind": "life_table", "breaks": [0, 1], "where": "time > 1"}, {"East", "West"}),
    ],
)
def test_a_total_in_another_analysis_counts(tmp_path, other, shown):
    found = printed(tmp_path, cohort(**SITES), {"a": RATES, "b": other})
    assert {name.split()[0] for name in found["Rates"]} == shown


def test_a_stratum_that_covers_is_withheld_in_every_analysis(tmp_path):
    # The rates of isle and north together have deaths enough, but the life table shows north.
    frame = cohort(isle=(3, 2), north=(50, 4), east=(40, 11), west=(60, 18))
    found = printed(
        tmp_path,
        frame,
        {"a": RATES | TOTAL, "b": BY_SITE, "c": {"kind": "cox", "terms": "site", "reference": {"site": "west"}}},
    )
    assert set(found["B: observed survival"]) == {"North", "West"}
    assert set(deaths_from_rates(found["Rates"])) == {"West 0 1", "All 0 1"} and "Hazard ratios" not in found


@pytest.mark.parametrize(("isle", "east", "shown"), [(4, 41, False), (1, 43, False), (4, 43, True), (2, 42, True)])
def test_the_patient_flow_counts_where_its_rounding_fixes_the_rest(tmp_path, isle, east, shown):
    # A flow of 50 is 45 to 54. Less exactly 41, only 4 is left that is below 5.
    assert bool(printed(tmp_path, cohort(isle=(isle, 1), east=(east, 12)), {"a": BY_SITE})) == shown


def test_an_overlapping_label_is_a_total_of_its_own(tmp_path):
    frame = cohort(anus=(3, 1), colon=(90, 30), rectum=(60, 20), eye=(20, 8), skin=(3, 2), lung=(80, 60), nose=(70, 9))
    codes = {name: name for name in ("anus", "colon", "rectum", "eye", "lung", "nose")}
    codes |= {"bowel": ["anus", "colon", "rectum"], "outside": ["lung", "nose", "skin"]}
    found = printed(
        tmp_path, frame, {"a": BY_SITE | {"by": "organ"}}, groups={"organ": {"from": "site", "codes": codes}}
    )
    # Skin has no label, so it is what is left of `outside`.
    assert set(found["A: observed survival"]) == {"Colon", "Bowel", "Eye", "Lung"}


def test_a_two_way_table_loses_a_rectangle(tmp_path):
    men, women = cohort(2001, a=(3, 1), b=(30, 9), c=(50, 20)), cohort(2002, a=(40, 12), b=(70, 30), c=(60, 20))
    analysis = BY_SITE | {"by": ["site", "year"], "totals": ["site", "year"]}
    shown = set(printed(tmp_path, pl.concat([men, women]), {"a": analysis})["A: observed survival"])
    assert {f"{site} {year}" for site in ("A", "B", "C", "All") for year in (2001, 2002, "All")} - shown == {
        "A 2001",
        "A 2002",
        "C 2001",
        "C 2002",
    }


def test_a_level_is_covered_by_another_that_is_not_the_reference(tmp_path):
    frame = cohort(a=(30, 10), isle=(50, 3), east=(40, 11), west=(60, 18))
    assert set(printed(tmp_path, frame, {"a": {"kind": "cox", "terms": "site"}})["Hazard ratios"]) == {"Site West"}


@pytest.mark.parametrize("kind", [{"kind": "cox", "terms": "site"}, {"kind": "rank_test", "compare": "site"}])
def test_a_test_of_two_levels_goes_with_the_smaller(tmp_path, kind):
    report = stored(run(tmp_path, cohort(east=(60, 20), isle=(8, 6)), kind), rules="standard")
    for name, table, exact in tables(report):
        assert "p_value" not in exact or not screened(report, name, table.name)["p_value"].count(), table.name


def test_a_ratio_under_an_interaction_rests_on_the_cells_that_it_compares(tmp_path):
    frame = pl.concat([cohort(2001, a=(30, 3), b=(40, 20)), cohort(2002, a=(50, 20), b=(40, 20))])
    model = {"kind": "poisson", "breaks": [0, 1], "terms": ["site", "year", "site:year"]}
    assert "Rate ratios" not in printed(tmp_path / "on", frame, {"a": model})
    assert len(printed(tmp_path / "off", frame, {"a": model}, {"min_count": 3})["Rate ratios"]) == 3


def followed(site, *deaths, alive):
    times = [year + 0.5 for year, count in enumerate(deaths) for _ in range(count)]
    return pl.DataFrame(
        {"site": site, "year": 2000, "time": times + [9.0] * alive, "dead": [1] * len(times) + [0] * alive}
    )


def test_an_interval_is_covered_where_another_analysis_has_their_sum(tmp_path):
    frame, rates = followed("a", 20, 3, 9, alive=40), RATES | {"breaks": [0, 1, 2, 3]}
    alone = printed(tmp_path / "alone", frame, {"a": rates})
    both = printed(tmp_path / "both", frame, {"a": rates, "b": RATES | {"breaks": [0, 3]}})
    assert deaths_from_rates(alone["Rates"]) == {"A 0 1": 20, "A 2 3": 9}
    assert deaths_from_rates(both["Rates"]) == {"A 0 1": 20, "A 0 3": 32}


@pytest.mark.parametrize(
    ("kind", "table", "time", "last"), [("life_table", "life_table", "t_end", 1), ("curve", "curve", "t", 1.5)]
)
def test_a_sibling_stops_where_a_stratum_runs_low(tmp_path, kind, table, time, last):
    frame = pl.concat(
        [followed("a", 10, 17, 3, alive=0), followed("b", 9, 9, 9, 9, alive=20), followed("c", 9, 9, 9, 9, alive=50)]
    )
    analysis = {"kind": kind, "by": "site", "totals": "site"} | ({"breaks": "0 to 4"} if kind == "life_table" else {})
    shown = screened(stored(run(tmp_path, frame, analysis), rules="standard"), "sites", table).drop_nulls("observed")
    ends = dict(shown.group_by("site").agg(pl.max(time)).rows())
    assert ends["a"] == ends["b"] == last < ends["c"] == ends["all"]


def test_the_changes_do_not_give_a_stratum_that_was_small_in_either_run(tmp_path):
    def changed(name, before, after):
        report = {"report": {"rules": "standard", "formats": "xlsx", "times": 1}}
        old, new = (
            run(tmp_path / f"{name} {side}", cohort(**sites), BY_SITE | TOTAL, **report)
            for side, sites in (("old", before), ("new", after))
        )
        compare_runs(old, new, threshold=0.01, out=tmp_path / name)
        rows = workbook_rows(tmp_path / name / "report.xlsx")
        return {row[1] for row in rows if row[:1] == ["Sites"] and "Observed survival at 1 year" in row}

    large, later = {"east": (40, 10), "west": (60, 15)}, {"east": (40, 20), "west": (60, 35)}
    assert changed("neither", large | {"isle": (30, 5)}, later | {"isle": (30, 15)}) == {"Isle", "East", "West", "All"}
    assert changed("before", large | {"isle": (3, 2)}, later | {"isle": (30, 15)}) == set()
    assert changed("gone", large | {"isle": (3, 2)}, later) == set()
    assert "East" not in changed("both", large | {"isle": (3, 2)}, later | {"isle": (3, 2)})


def test_nothing_is_withheld_for_a_cell_that_no_cover_can_help():
    # The total of the first two is small here, as it can be on a curve's own times, and published elsewhere.
    counts = np.array([[7.0], [7.0], [7.0], [20.0], [30.0], [57.0]])
    sums = [Sum([0, 1], 2), Sum([0, 1], None), Sum([2, 3, 4], 5)]
    hidden = CellGrid(counts > 0, [(counts, 10)], counts[:, 0], sums).suppress(counts < 10)
    assert hidden[:, 0].tolist() == [True, True, True, True, False, False]


@pytest.mark.parametrize("shape", [(4, 5), (3, 3, 3)])
def test_no_combination_of_sums_fixes_a_withheld_cell(shape):
    """In tables with every total, against the null space of their equations."""
    random, full = np.random.default_rng(1), tuple(size + 1 for size in shape)
    number = np.arange(math.prod(full)).reshape(full)
    lines = [line for axis in range(len(shape)) for line in np.moveaxis(number, axis, -1).reshape(-1, full[axis])]
    equations = np.zeros((len(lines), number.size))
    for equation, line in zip(equations, lines, strict=True):
        equation[line] = [*[1] * (len(line) - 1), -1]
    for _ in range(60):
        counts = np.where(random.random(shape) < 0.35, 7, random.integers(10, 99, shape)).astype(float)
        for axis in range(len(shape)):
            counts = np.concatenate([counts, counts.sum(axis, keepdims=True)], axis)
        counts = counts.reshape(-1, 1)
        sums = [Sum(line[:-1].tolist(), int(line[-1])) for line in lines]
        hidden = CellGrid(counts > 0, [(counts, 10)], counts[:, 0], sums).suppress(counts < 10)[:, 0]
        free = np.abs(null_space(equations[:, hidden])).sum(axis=1) > 1e-9
        assert free[counts[hidden, 0] < 10].all()
