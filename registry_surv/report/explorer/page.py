"""Write explorer.html. Its policy lets the browser run this script and this style sheet, and fetch nothing."""

from base64 import b64encode
from hashlib import sha256
from pathlib import Path

from jinja2 import Environment, PackageLoader, StrictUndefined

from registry_surv.disclosure.rounding import ROUNDED_TO
from registry_surv.journal import log
from registry_surv.language import current_language, percent, tr, tr_label, with_colon
from registry_surv.report.document import Document
from registry_surv.report.explorer.data import Packer
from registry_surv.report.logo import read_logo
from registry_surv.report.plots.sheet import tint
from registry_surv.report.view import MOST_SERIES
from registry_surv.spec.report import Report

_SCRIPTS = ("figures.js", "view.js", "statements.js", "chart.js", "table.js", "download.js", "controls.js")
"""In the order in which they depend on each other. They become one module."""


def write_explorer(document: Document, path: Path, settings: Report) -> None:
    if not document.explorable:
        log.warning(
            "%s has nothing to explore: no analysis in the report has survival over time that may be shown. "
            "Add a life_table, or take explorer out of report.formats.",
            path.name,
        )
    environment = Environment(
        loader=PackageLoader("registry_surv.report.explorer", "templates"),
        autoescape=True,
        undefined=StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    environment.policies["json.dumps_kwargs"] = {"separators": (",", ":"), "allow_nan": False}
    assert environment.loader
    script = "\n".join(environment.loader.get_source(environment, name)[0] for name in _SCRIPTS)
    style = environment.loader.get_source(environment, "explorer.css")[0] + _colours(settings)
    words = _words(settings)
    if not document.is_ranked:
        words |= {"ranked": tr("Side by side"), "tooMany": tr("Only eight lines are drawn. The table has them all.")}
    page = environment.get_template("explorer.html").render(
        document=document,
        language=current_language(),
        logo=read_logo(settings.logo) if settings.logo else None,
        footer=tr_label(settings.footer),
        words=words,
        has_report="html" in settings.formats,
        data=Packer().pack(document.explorable, words) | {"isRanked": document.is_ranked},
        script=script,
        style=style,
        policy=f"default-src 'none'; script-src {_hash(script)}; style-src {_hash(style)}; img-src data:; "
        "base-uri 'none'; form-action 'none'",
    )
    path.write_text(page, encoding="utf-8", newline="\n")


def _colours(settings: Report) -> str:
    main, series = settings.colours.main, settings.colours.series
    rules = (f".series-{place} {{ --colour: {series[place % len(series)]}; }}\n" for place in range(MOST_SERIES))
    return f":root {{ --accent: {main}; --tint: {tint(main, 0.07)}; }}\n" + "".join(rules)


def _hash(source: str) -> str:
    return f"'sha256-{b64encode(sha256(source.encode()).digest()).decode()}'"


def _words(settings: Report) -> dict[str, str]:
    rounded = tr("Counts are rounded to the nearest {unit}, so they may not add up.", unit=ROUNDED_TO)
    return {
        "logo": tr("Logo"),
        "choose": tr("Choose what to show"),
        "analysis": tr("Analysis"),
        "measure": tr("Measure"),
        "measures": tr("Measures compared"),
        "percentSign": percent(0.01),
        "time": tr("Time since diagnosis"),
        "compare": tr("Compare by"),
        "chart": tr("Chart"),
        "curve": tr("By time since diagnosis"),
        "periods": tr("By calendar period"),
        "ranked": tr("Ranked"),
        "report": tr("Read the report"),
        "all": tr("Select all"),
        "none": tr("Clear"),
        "table": tr("Table"),
        "everyTime": tr("All times"),
        "download": tr("Download CSV"),
        "estimate": tr("Estimate, %"),
        "remarks": tr("Remarks"),
        "bands": tr("Shading shows the confidence limits."),
        "bars": tr("Bars show the confidence limits."),
        "care": tr("Read with care"),
        "notShown": tr("Not shown"),
        "circles": tr("Open circles mark the figures to read with care."),
        "wildLimits": tr("Confidence limits are approximate, and can lie above 100% or below 0%."),
        "years": tr("Years"),
        # The script fills in these fields.
        "pair": with_colon("{name}", "{value}"),
        "diagnosed": tr("Diagnosed in {years}", years="{years}"),
        "followed": tr("Period estimate for {years}", years="{years}"),
        "within": tr("Within the years {years}", years="{years}"),
        "unmet": tr("Not available here: {choices}. The nearest view is shown instead.", choices="{choices}"),
        "testedFor": tr(
            "Differences by “{heading}” were tested for: {figure}.", heading="{heading}", figure="{figure}"
        ),
        "untested": tr("No test is given here of whether the differences are more than chance."),
        "restUntested": tr("No test is given here for any other difference."),
        "alt": tr("A chart of the figures in the table below."),
        "noFigures": tr("There are no figures for this choice: it has no patients, or too few to be listed."),
        "noneChosen": tr("Tick at least one box to see its figures."),
        "tooMany": tr("Only eight lines are drawn. The table and the ranked chart have them all."),
        "rounded": rounded if settings.rules and settings.rules.min_count else "",
        "nothing": tr("There is nothing to explore: no analysis has survival over time that may be shown."),
        "noScript": tr("This page needs JavaScript. The report has its main figures."),
    }
