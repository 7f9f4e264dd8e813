"""`combine`. Deaths are at half a year and nobody is lost, so one-year survival is 1 - d/n."""

import json
import math
import re
import shutil
import zipfile
from hashlib import sha256
from pathlib import Path
from types import SimpleNamespace

import openpyxl
import polars as pl
import pytest
import yaml
from typer.testing import CliRunner

import registry_surv
from registry_surv import DataError, PipelineError, combine_runs
from registry_surv.analyses import KINDS
from registry_surv.cli import app
from registry_surv.estimates.measures import MEASURES
from registry_surv.report.combined.alike import REGISTRY
from registry_surv.report.combined.matching import _column
from registry_surv.report.combined.mean import WEIGHT, _weights, has_mean, mean_columns
from registry_surv.report.combined.totals import lacking_parts
from registry_surv.report.definitions.columns import CommonTerms
from registry_surv.report.definitions.model import ByColumn, ByValue
from registry_surv.report.open_data import write_open_data
from tests.report.planted import stored

LIFE = {"kind": "life_table", "breaks": [0, 1, 2]}
EXACT = {"interval_survival": "product_limit"}
AGE_BANDS = {"over": "age", "weights": {"breaks": [0, 60], "weights": [1, 1]}}
# For each analysis: what North and West write, what South writes, and the difference that must be found.
PAIRS = {
    "spelling": ({"where": "age >= 50 and sex = 'male'"}, {"where": "(SEX='male') AND NOT alder < 50 -- men"}, None),
    "label": ({"where": "site = 'Lung'"}, {"where": "tumor = 'Lunga'"}, None),
    "longer": ({}, {"breaks": [0, 1, 2, 3], "limits": "log"}, None),
    "exact": (EXACT, EXACT | {"breaks": "0 to 2 by 1/4"}, None),
    "form": ({}, {"interval_survival": "hazard"}, ("method", "interval_survival")),
    "widths": ({}, {"breaks": "0 to 2 by 1/4"}, ("method", "interval_width")),
    "ages": ({}, {"where": "age < 65"}, ("ages", "ages")),
    "years": ({}, {"where": "diagnosis_year = 2000"}, ("period", "diagnosed")),
    "chosen": ({"where": "sex = 'male'"}, {"where": "sex = 'female'"}, ("selection", "where")),
    "wider": ({"where": "site = 'Colon'"}, {"where": "tumor = 'Colon'"}, ("selection", "where")),
    "secret": ({"where": "doctor <> 'Dr Qz'"}, {"where": "doctor <> 'Dr Qz'"}, ("selection", "where")),
    "derived_same": ({"where": "older = 'yes'"}, {"where": "alder >= 60"}, None),
    "derived_ages": ({"where": "elderly = 1"}, {"where": "elderly = 1"}, ("ages", "ages")),
    "derived_mixed": ({"where": "elderly = 1 or sex = 'male'"},) * 2 + (("selection", "where"),),
    "secret_text": ({"where": "theirs = 0"},) * 2 + (("selection", "where"),),
    "secret_number": ({"where": "numbered = 0"},) * 2 + (("selection", "where"),),
    "level": ({}, {"level": 0.9}, ("method", "level")),
}  # fmt: skip
STANDARDS = {
    "weights": (AGE_BANDS, {"over": "age", "weights": {"breaks": [0, 60], "weights": [1, 3]}}),
    "own": ({"over": "sex", "weights": "pooled"},) * 2,
}
SITES = {
    "North": {"C34": (200, 100), "C18": (100, 20), "C37": (8, 4), "C73": (40, 20)},
    "South": {"C34": (600, 150), "C18": (100, 40), "C37": (100, 50)},
    "West": {"C34": (200, 160), "C18": (300, 90), "C37": (100, 30)},
}


def registry(folder, name):
    """South has other names for its file, its columns and its labels, and a wider colon."""
    is_south = name == "South"
    age, site = ("alder", "tumor") if is_south else ("age", "site")
    rows = [
        (code, 1 + i % 2, 55 + 20 * (i // 2 % 2), 2000 + i // 4 % 2, 0.5 if i < d else 4.0, int(i < d), doctor)
        for code, (n, d) in SITES[name].items()
        for i, doctor in enumerate(["Dr Qz", *["Dr A"] * (n - 1)])
    ]  # fmt: skip
    folder.mkdir()
    pl.DataFrame(rows, ["icd", "sex", age, "year", "time", "dead", "doctor"], orient="row").with_columns(
        ward="sex"
    ).write_csv(folder / f"{name}.csv")
    labels = {"Lunga": "C34.0-9", "Colon": "C18-C19"} if is_south else {"Lung": "C34", "Colon": "C18"}
    analyses = {"per_tumor" if is_south else "sites": LIFE | {"by": site}}
    analyses |= {key: LIFE | pair[is_south] for key, pair in PAIRS.items()}
    analyses |= {key: LIFE | {"standardise": pair[is_south]} for key, pair in STANDARDS.items()}
    analyses["model"] = {"kind": "cox", "terms": ["sex", f"linear({age})"]}
    analyses["total"] = LIFE | {"by": site, "totals": site}
    analyses["wards"] = LIFE | {"by": "ward", "totals": "ward"}
    analyses |= {f"by_{column}": LIFE | {"by": column} for column in ("elderly", "older", "who")}
    analyses["derived_term"] = {"kind": "cox", "terms": ["elderly"]}
    derive = {
        "elderly": f"case when {age} >= {70 if is_south else 60} then 1 else 0 end",
        "older": f"case when {age} >= 60 then 'yes' else 'no' end",
        "theirs": "case when doctor = 'Dr Qz' then 1 else 0 end",
        "numbered": "case when length(doctor) = 471147 then 1 else 0 end",
        "who": "case when length(doctor) > 4 and icd = 'C34' then 'Qz' else 'most' end",
    }
    roles = {"sex": "sex", "age": age, "diagnosis_year": "year", "survival_time": "time", "status": "dead"}
    pipeline = {
        "patients": {"path": f"{name}.csv", "columns": roles, "status": {"dead": 1, "alive": 0}, "time_unit": "years"},
        "exclusions": {"old": "age > 99"} if is_south else {"very_old": "age >= 100"},
        "groups": {site: {"from": "icd", "icd10": labels | {"Thymus": "C37", "Thyroid": "C73"}}},
        "derive": derive,
        "analyses": analyses,
        "report": {
            "rules": "standard",
            "funnel": "ward",
            "formats": "explorer",
            "sections": "methods",
            "language": "de" if is_south else "en",
        },
    }
    (folder / "pipeline.yaml").write_text(yaml.safe_dump(pipeline, sort_keys=False))
    return registry_surv.run_pipeline(folder / "pipeline.yaml", folder / "run") / "published"


@pytest.fixture(scope="module")
def folders(tmp_path_factory):
    parent = tmp_path_factory.mktemp("registries")
    return {name: registry(parent / name, name) for name in SITES}


@pytest.fixture(scope="module")
def combined(folders, tmp_path_factory):
    return combine_runs(
        folders, tmp_path_factory.mktemp("combined") / "out", weights="patients", formats=["html", "explorer"]
    )


def package_of(folder):
    return json.loads((folder / "datapackage.json").read_text(encoding="utf-8"))


def survival(out, analysis, *conditions, column="registry", **values):
    rows = pl.read_parquet(out / "published/estimates.parquet")
    rows = rows.filter(*conditions, analysis=analysis, measure="observed_survival", time=1, **values)
    return {row[column]: row for row in rows.to_dicts()}


def differences(out, analysis):
    return package_of(out / "published")["analyses"][analysis]["differences"]


def test_a_site_is_known_by_its_codes_and_its_mean_is_weighted_by_patients(combined):
    lung = survival(combined, "sites", site="Lung")
    assert {name: row["estimate"] for name, row in lung.items()} == pytest.approx(
        {"North": 0.5, "South": 0.75, "West": 0.2, "weighted mean": 0.2 * 0.5 + 0.6 * 0.75 + 0.2 * 0.2}
    )
    variance = 0.04 * 0.25 / 200 + 0.36 * 0.1875 / 600 + 0.04 * 0.16 / 200
    mean = lung["weighted mean"]
    assert mean["se"] == pytest.approx(math.sqrt(variance), abs=5e-4)  # the errors are published to 0.001
    assert (mean["upper"] - mean["lower"]) / 2 == pytest.approx(1.96 * math.sqrt(variance), abs=1e-3)


def test_a_site_with_other_codes_is_not_compared_and_the_report_says_how(combined):
    colon = survival(combined, "sites", site="Colon")
    assert [(row["estimate"], row["withheld"], row["compared"]) for row in colon.values()] == [
        (0.8, None, True), (None, "not_alike", False), (0.7, None, True), (None, None, True)
    ]  # fmt: skip
    assert "North and West: C18; South: C18-C19" in (combined / "report.html").read_text(encoding="utf-8")


def test_what_was_withheld_stays_so_and_leaves_no_mean(combined):
    thymus = survival(combined, "sites", site="Thymus")
    assert [(row["estimate"], row["withheld"]) for row in thymus.values()] == [
        (None, "min_patients"), (0.5, None), (0.7, None), (None, None)
    ]  # fmt: skip
    assert thymus["weighted mean"]["notes"] == "mean_incomplete"
    for page in ("report.html", "explorer.html"):
        assert "fewer than 10 patients" in (combined / page).read_text(encoding="utf-8")


@pytest.mark.parametrize("analysis", PAIRS)
def test_a_setting_stops_a_comparison_only_if_it_matters(combined, analysis):
    found = {(each["topic"], each["name"]) for each in differences(combined, analysis)}
    rows, expected = survival(combined, analysis), PAIRS[analysis][2]
    assert found == {expected} - {None}
    assert (rows["South"]["estimate"] is None) == (rows["weighted mean"]["estimate"] is None) == bool(expected)
    assert rows["North"]["compared"] == (not analysis.startswith("secret"))


def test_other_or_own_weights_stop_only_the_standardised_figures(combined):
    for analysis, name in (("weights", "standard"), ("own", "own_weights")):
        assert name in [each["name"] for each in differences(combined, analysis)]
        assert not survival(combined, analysis, table_name="standardised")["South"]["compared"]
        assert survival(combined, analysis, table_name="life_table")["weighted mean"]["estimate"]


def test_a_model_is_compared_whatever_its_columns_are_called_and_has_no_mean(combined):
    rows = pl.read_parquet(combined / "published/estimates.parquet").filter(analysis="model", measure="hazard_ratio")
    assert rows.filter(term="linear(age)").select("registry", "compared").rows() == [(name, True) for name in SITES]


def test_a_total_with_a_site_that_the_others_lack_is_not_compared(combined):
    total = survival(combined, "total", site="all")  # thyroid is 40 of North's 348
    assert [row["withheld"] for row in total.values()] == ["not_alike", None, None, None]
    assert total["weighted mean"]["estimate"] is None
    page = (combined / "report.html").read_text(encoding="utf-8")
    assert "values that a total lacks" in page and "North: none; South and West: Thyroid" in page


def lacking(ours, theirs, about=None, **keys):
    """The labels that each total lacks, from two registries' counts by label. `all` is the total."""
    given, about = {"A": ours, "B": theirs}, about or {}
    values = {
        name: [ByValue(code=code, label=code, is_total=code == "all", **about.get(code, {})) for code in own]
        for name, own in given.items()
    }
    split = {"column": "site", "common_name": "site", "title": "Site", "topic": "sites"} | keys
    column = _column("site", {name: ByColumn(**split, values=own) for name, own in values.items()})
    rows = [(name, code, count, 0) for name, own in given.items() for code, count in own.items()]
    counts = pl.DataFrame(rows, ["registry", "code", "patients", "others"], orient="row").with_row_index("stratum")
    folder = SimpleNamespace(package=SimpleNamespace(rules={"min_count": 5}))
    return {rows[place][:2]: own for place, own in lacking_parts(counts, column, dict.fromkeys(given, folder))}


def test_a_total_lacks_only_what_chance_and_hidden_patients_do_not_explain():
    large = {"colon": 7000, "lung": 2700, "eye": 300, "all": 10000}
    assert lacking(large, {"colon": 700, "eye": 30, "all": 730}) == {("B", "all"): ["lung"]}
    assert not lacking(large, {"colon": 70, "lung": 30, "all": 100})  # 3 are expected
    assert lacking(large, {"colon": 7000, "lung": 3000, "all": 10000}) == {("B", "all"): ["eye"]}
    assert not lacking({"colon": 9900, "eye": 100, "all": 10000}, {"colon": 10000, "all": 10000})  # 1% is little
    assert not lacking(large, {"colon": 700, "eye": 30, "all": 1000})  # 270 are under no published label
    assert not lacking(large, {"colon": 700, "eye": 30, "(missing)": 270, "all": 1000})
    assert not lacking(large, {"colon": 700, "eye": 30, "lung": None, "all": 740})
    assert not lacking(large, {"colon": 700, "all": 700}, is_place=True)


def test_a_total_is_the_same_under_other_labels_and_a_wider_label_is_a_total():
    spans = {"colon": [(0, 1)], "rectum": [(1, 3)], "bowel": [(0, 3)], "lung": [(5, 6)]}
    about, apart = {code: {"spans": own} for code, own in spans.items()}, {"colon": 600, "rectum": 400}
    assert not lacking(apart | {"all": 1000}, {"bowel": 500, "all": 500}, about)
    assert lacking(apart | {"all": 1000}, {"lung": 500, "all": 500}, about) == {
        ("A", "all"): ["lung"], ("B", "all"): ["colon", "rectum"]
    }  # fmt: skip
    about = {code: {"within": ["bowel"]} for code in apart}
    assert lacking(apart | {"bowel": 1000}, {"colon": 500, "bowel": 500}, about) == {("B", "bowel"): ["rectum"]}
    assert lacking({"colon": 10, "bowel": 500, "lung": 500, "all": 1000}, {"lung": 500, "all": 500}, about) == {
        ("B", "all"): ["bowel"]
    }


def test_a_derived_column_is_known_by_its_expression(combined):
    for analysis, name in (("by_elderly", "elderly:derived"), ("derived_term", "derive elderly")):
        [found] = differences(combined, analysis)
        assert found["name"] == name and "age >= 60" in found["values"]["West"] and "70" in found["values"]["South"]
    assert not survival(combined, "by_elderly", elderly="1")["South"]["compared"]
    assert not differences(combined, "by_older") and not differences(combined, "by_who")


def test_only_the_total_of_each_registrys_own_places_is_compared(combined):
    assert survival(combined, "wards", ward="1")["North"]["withheld"] == "not_alike"
    assert survival(combined, "wards", ward="all")["weighted mean"]["estimate"]


def test_a_place_is_known_by_its_use_in_the_run():
    analyses = {"a": SimpleNamespace(settings={"unit": "Hosp"}), "b": SimpleNamespace(settings={})}
    pipeline = {"patients": {"columns": {"sex": "sex"}}, "popmort": {"match": ["lan"]}, "derive": {"lan": "fylke"}}
    groups = {"trust": {"from": "hosp", "codes": {"East": ["H1"]}}}
    results = SimpleNamespace(analyses=analyses, pipeline=pipeline, groups=groups)
    run = SimpleNamespace(results=results, pipeline=pipeline, report=SimpleNamespace(funnel=["ward", "sex"]))
    run.columns_in = lambda text: [text]
    places = ["hosp", "trust", "lan", "fylke", "ward", "geo_code", "home_county"]
    assert list(filter(CommonTerms(run, {}).is_place, [*places, "stage", "sex"])) == places


def test_raw_figures_stand_beside_shrunk_ones_with_the_warning(planted, tmp_path):
    folder = write_open_data(stored(planted, rules="standard", analyses=["areas"], registry="One"), tmp_path)
    out = combine_runs({"2023": folder, "2024": folder}, tmp_path / "out", column="release", formats="html")
    tables = re.findall(r"(?s)<table.*?</table>", page := (out / "report.html").read_text(encoding="utf-8"))
    shrunk = [table for table in tables if ">Shrunk<" in table]
    assert shrunk and all(table.count(">Raw<") == table.count(">Shrunk<") for table in shrunk)
    assert "truly stands out is pulled toward the rest" in page and "Shrunk excess" not in page


def test_a_registry_with_only_cohorts_is_weighted_by_its_patients():
    rows = [
        ("A", "net_survival", 0.5, 400.0),
        ("A", "patients_diagnosed", 300.0, 400.0),
        ("B", "net_survival", 0.6, 100.0),
    ]
    rows = pl.DataFrame(rows, [REGISTRY, "measure", "estimate", "patients"], orient="row").with_columns(
        period=pl.lit("x")
    )
    weights = rows.select(_weights(SimpleNamespace(rows=rows, strata=[]), "patients"))
    assert weights.to_series().to_list() == [300, 300, 100]


def test_every_kind_is_alike_with_itself_unless_it_hides_a_value_or_has_its_own_weights(planted, tmp_path):
    folder = write_open_data(stored(planted, rules="standard", analyses=list(KINDS), registry="One"), tmp_path)
    out = combine_runs({"A": folder, "B": folder}, tmp_path / "out", formats="explorer")
    rows, analyses = pl.read_parquet(out / "published/estimates.parquet"), package_of(out / "published")["analyses"]
    assert rows.height == 2 * pl.read_parquet(folder / "estimates.parquet").height
    found = {name: own["differences"] for name, own in analyses.items() if own["differences"]}
    assert set(rows.filter(~pl.col("compared"))["analysis"]) == set(found)
    assert all(
        each["name"] == "own_weights" or None in each["values"].values() for own in found.values() for each in own
    )
    assert not [
        fact
        for fact in package_of(folder)["analyses"]["flexible"]["definition"]["facts"]
        if fact["name"] == "cure" and "rows" in fact
    ]


def test_a_package_has_no_path_and_no_rare_value(folders, combined):
    for folder in (*folders.values(), combined / "published"):
        text = (folder / "datapackage.json").read_text(encoding="utf-8")
        assert not [word for word in ("Qz", "471147", "North.csv", folders["North"].parents[2].name) if word in text]


def test_the_combined_folder_is_open_data(combined):
    package, rows = package_of(combined / "published"), pl.read_parquet(combined / "published/estimates.parquet")
    assert [
        field["name"] for field in package["resources"][0]["schema"]["fields"] if field["description"]
    ] == rows.columns
    assert set(rows["withheld"].drop_nulls()) <= set(package["withheld"]) and set(rows["measure"]) <= set(
        package["measures"]
    )
    assert set(" ".join(rows["notes"].drop_nulls()).split()) <= set(package["notes"])
    assert pl.read_csv(combined / "published/estimates.csv", schema=rows.schema).equals(rows)
    assert '"isRanked":false' in (combined / "explorer.html").read_text(encoding="utf-8")


def test_the_command_takes_run_folders_weights_a_column_and_differences_to_accept(folders, tmp_path):
    given = [f"2023={folders['North'].parent}", f"2024={folders['South']}", "--out", str(tmp_path / "out")]
    options = "--column release --weights 2023=3,2024=1 --accept sites --formats explorer --language fr"
    assert CliRunner().invoke(app, ["combine", *given, *options.split()]).exit_code == 0
    colon = survival(tmp_path / "out", "sites", column="release", site="Colon")
    assert colon["weighted mean"]["estimate"] == pytest.approx(0.75 * 0.8 + 0.25 * 0.6)
    assert "accepted" in [each["outcome"] for each in differences(tmp_path / "out", "sites")]


def test_each_limit_of_a_mean_comes_from_those_on_its_side():
    rows = pl.DataFrame(
        {"estimate": [1.0, 0.6], "se": [0.0, 0.05], "lower": [0.92, 0.54], "upper": [1.0, 0.7], WEIGHT: 2}
    )
    assert rows.select(**mean_columns()).row(0) == pytest.approx((0.8, 0.025, 0.8 - math.hypot(0.04, 0.03), 0.85))


def test_only_means_over_patients_and_rates_by_given_weights_have_a_mean():
    codes = ("net_survival", "life_lost", "rate", "patients", "survival_quantile", "hazard_ratio", "chi_square")
    assert [code for code in codes if has_mean(code, MEASURES[code], "patients")] == list(codes[:2])
    assert [code for code in codes if has_mean(code, MEASURES[code], {"A": 1})] == list(codes[:3])


def edited(source, target, rows=lambda rows: rows, text=lambda text: text):
    """A copy as another program could write it, with true checksums."""
    shutil.copytree(source, target)
    rows(pl.read_parquet(source / "estimates.parquet")).write_parquet(target / "estimates.parquet")
    package = package_of(source)
    package["resources"][1]["hash"] = f"sha256:{sha256((target / 'estimates.parquet').read_bytes()).hexdigest()}"
    (target / "datapackage.json").write_text(text(json.dumps(package)), encoding="utf-8")
    return target


def test_foreign_text_stays_text_and_numbers_of_a_withheld_row_stay_out(folders, tmp_path, caplog):
    odd = "=1+1</script><img src=x>#panic(){0}'); DROP TABLE x;--\x1b[31m"
    names = {"Thymus": odd, "Sites": odd, "fewer than 10 patients": odd, "site": "^.*$"}

    def rows(frame):
        frame = frame.filter(analysis="sites").with_columns(pl.col("site").replace(names))
        frame = frame.with_columns(estimate=pl.when(pl.col("withheld").is_null()).then("estimate").otherwise(0.4321))
        return frame.rename({"site": names["site"]})

    def text(package):
        for old, new in names.items():
            package = package.replace(json.dumps(old), json.dumps(new))
        return package

    given = {"North": edited(folders["North"], tmp_path / "odd", rows, text), "West": folders["West"]}
    out = combine_runs(given, tmp_path / "out", weights="patients")
    for page in ("report.html", "explorer.html"):
        content = (out / page).read_text(encoding="utf-8")
        assert "DROP TABLE" in content and "<img src=x" not in content and "43.2" not in content
    cells = [cell for sheet in openpyxl.load_workbook(out / "report.xlsx") for row in sheet.iter_rows() for cell in row]
    assert {cell.data_type for cell in cells if str(cell.value).startswith("=1+1")} == {"s"}
    csv = (out / "published/estimates.csv").read_text(encoding="utf-8")
    assert ",'=1+1" in csv and ",=1+1" not in csv and "0.4321" not in csv
    assert "DROP TABLE" in caplog.text and "\x1b" not in caplog.text + csv
    assert (out / "report.pdf").stat().st_size


def linked(file):
    def damage(folder):
        (folder / file).rename(folder.parent / file)
        (folder / file).symlink_to(folder.parent / file)

    return damage


def rewritten(file, change):
    return lambda folder: (folder / file).write_bytes(change((folder / file).read_bytes()))


def replaced(old, new):
    return rewritten("datapackage.json", lambda content: content.replace(old, new))


@pytest.mark.parametrize(
    ("damage", "message"),
    [
        (linked("estimates.parquet"), "estimates.parquet is a link"),
        (linked("datapackage.json"), "datapackage.json is a link"),
        (replaced(b'"estimates.parquet"', b'"../estimates.parquet"'), "does not list estimates.parquet"),
        (rewritten("estimates.parquet", lambda content: content[:-20]), "estimates.parquet has changed"),
        (rewritten("estimates.csv", lambda content: content.replace(b"0.8", b"")), "estimates.csv has changed"),
        (rewritten("datapackage.json", lambda content: content[:-20]), "not valid JSON at line"),
        (rewritten("datapackage.json", lambda content: b"[]"), "not one that registry-surv wrote"),
        (lambda folder: (folder / "estimates.parquet").unlink(), "no file estimates.parquet"),
        (replaced(b'"confidence_level": 0.95', b'"confidence_level": 95'), "analyses.sites.confidence_level"),
        (replaced(b'"code": "Lung"', b'"code": "Lunge"'), "does not define every site of 'sites'"),
        (replaced(b'"definitions_version"', b'"other"'), "does not say how its figures are defined.*report RUN"),
        (replaced(b'"definitions_version"', b'"combined"'), "itself combined"),
    ],
)
def test_a_damaged_folder_is_refused_by_name(folders, tmp_path, damage, message):
    damage(copy := shutil.copytree(folders["West"], tmp_path / "copy"))
    with pytest.raises(DataError, match=f"^West .*{message}"):
        combine_runs({"North": folders["North"], "West": copy}, tmp_path / "out")
    assert not (tmp_path / "out").exists()


def test_a_table_without_a_column_or_a_run_of_the_first_release_is_refused(folders, tmp_path):
    with zipfile.ZipFile(Path(__file__).parents[1] / "fixtures/run-format-1.zip") as archive:
        archive.extract("run/manifest.json", tmp_path)
    cut = edited(folders["West"], tmp_path / "cut", lambda rows: rows.drop("withheld"))
    for folder, message in ((tmp_path / "run", "without published/.*report RUN"), (cut, "no column withheld")):
        with pytest.raises(DataError, match=f"^Old .*{message}"):
            combine_runs({"North": folders["North"], "Old": folder}, tmp_path / "out")


def test_with_nothing_alike_it_says_why_and_writes_nothing(folders, tmp_path):
    other = edited(
        folders["West"],
        tmp_path / "other",
        text=lambda text: text.replace('"0-99"', '"15-99"').replace('"50-99"', '"5"').replace('"60-99"', '"6"'),
    )
    with pytest.raises(DataError, match=r"(?s)No figure is alike.*--accept ages.*North: 0-99; West: 15-99"):
        combine_runs({"North": folders["North"], "West": other}, tmp_path / "out")
    assert not (tmp_path / "out").exists()


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ({"weights": {"North": 1, "South": 2}}, "no weight for West"),
        ({"weights": {"Nort": 1}}, "Did you mean 'North'"),
        ({"weights": {"North": math.nan}}, "above 0"),
        ({"weights": {"North": 1e30}}, "not between"),
        ({"weights": {"North": 1e-30}}, "not between"),
        ({"column": "Site"}, "'sites' is split by a column of that name"),
        ({"weights": "precision"}, "'patients', or a number"),
        ({"column": "period"}, "cannot name the column"),
        ({"accept": "age"}, "Did you mean 'ages'"),
        ({"rules": "standard"}, "unknown key"),
    ],
)
def test_a_wrong_call_is_refused(folders, tmp_path, keys, message):
    with pytest.raises(PipelineError, match=message):
        combine_runs(folders, tmp_path / "out", **keys)


def test_one_folder_is_not_averaged_with_itself(folders, tmp_path):
    with pytest.raises(PipelineError, match="A and B hold the same figures"):
        combine_runs(dict.fromkeys("AB", folders["North"]), tmp_path / "out", weights="patients")
