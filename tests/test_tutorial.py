"""The tutorial works as it is written, and what it says of its results is true."""

import polars as pl
import pytest
from pypdf import PdfReader

import registry_surv
from tests.tutorial import PAGE, follow_tutorial


def test_the_tutorial_prints_what_it_quotes_and_ends_in_a_report_that_has_the_truth(tmp_path):
    quotes = follow_tutorial(tmp_path)
    assert len(quotes) == 7
    for lines, printed in quotes:
        assert [line for line in lines if line not in printed.splitlines()] == [], printed

    run = tmp_path / "runs" / "2013"
    colon = pl.col("calendar_window") == "2009-2013"
    truth = pl.read_csv(tmp_path / "extract" / "true_survival_by_window.csv").filter(
        colon, site="Colon", design="period", t=5
    )
    estimates = registry_surv.query(run, "FROM by_site.standardised").filter(
        colon, site_group="Colon", t_end=5, method="pohar_perme"
    )
    both = estimates.join(truth, on="sex")
    assert both.select(pl.col("icss1").is_between("relative_lower", "relative_upper").sum()).item() == 2
    true = dict(both.select("sex", "icss1").rows())
    assert f"{true['male']:.3f} for men and {true['female']:.3f} for women" in PAGE.read_text(encoding="utf-8")

    patients = pl.read_csv(tmp_path / "extract" / "patients.csv")
    assert patients.filter(pl.col("basis") != 0, autopsy=0, sequence=1).height == 96_155
    assert patients["status"].is_in([1, 2]).mean() == pytest.approx(0.543, abs=5e-4)

    # A site group's own "All sites" is the overall figure, and is not ranked among the cancers.
    findings = " ".join(PdfReader(run / "report.pdf").pages[2].extract_text().split())
    assert findings.startswith("Key findings")
    assert "highest for Prostate" in findings and "lowest for Lung" in findings
    assert findings.index("All sites") < findings.index("Highest and lowest")
