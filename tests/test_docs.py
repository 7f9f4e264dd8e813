"""The manual's examples run, and its links lead somewhere."""

import re
from pathlib import Path

import pytest

from registry_surv.analyses import KINDS
from registry_surv.spec.load import load_pipeline
from registry_surv.spec.pipeline import Pipeline
from registry_surv.spec.yaml_file import read_yaml

ROOT = Path(__file__).resolve().parents[1]
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]


def blocks(page, language):
    return re.findall(rf"(?ms)^```{language}\n(.*?)^```", page.read_text(encoding="utf-8"))


def pages_with(language):
    return pytest.mark.parametrize("page", [p for p in PAGES if blocks(p, language)], ids=lambda page: page.name)


@pages_with("python")
def test_python_examples_run(page, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    names = {}
    for block in blocks(page, "python"):
        exec(compile(block, page.name, "exec"), names)
    assert len(names) > 1


@pages_with("yaml")
def test_pipeline_examples_are_valid(page, tmp_path):
    for block in blocks(page, "yaml"):
        (tmp_path / "example.yaml").write_text(block, encoding="utf-8")
        document = read_yaml(tmp_path / "example.yaml")
        assert not document.problems
        if "patients" in document.content:
            load_pipeline(tmp_path / "example.yaml", KINDS)
        else:
            # A fragment has no patient file to check it against.
            own = {key: value for key, value in document.content.items() if key in ("analyses", "popmort", "report")}
            Pipeline.model_validate(
                {"name": "example", "patients": {}, **own}, context={"folder": tmp_path, "kinds": KINDS}
            )


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links_lead_to_a_file_and_a_heading(page):
    for path, anchor in re.findall(r"\]\((?!http)([^)#]*)#?([^)]*)\)", page.read_text(encoding="utf-8")):
        target = page.parent / path if path else page
        assert target.exists(), path
        if anchor:
            headings = re.findall(r"(?m)^#+ (.*)", target.read_text(encoding="utf-8"))
            assert anchor in [re.sub(r"[^\w -]", "", heading.lower()).replace(" ", "-") for heading in headings]
