"""From the `standardise` key to the standard of each stratum."""

from collections.abc import Sequence

import numpy as np
import polars as pl

from registry_surv.analyses._shared.standards.nordcan import nordcan_bands, nordcan_sites
from registry_surv.analyses._shared.standards.spec import BY_SITE, Standard, StandardWeights
from registry_surv.arrays import Integers
from registry_surv.codes import matching
from registry_surv.cohort.selection import Selection
from registry_surv.errors import PipelineError
from registry_surv.ingest.redaction import suggest_code


def refusal(selection: Selection, message: str) -> PipelineError:
    return selection.study.origin.error(("analyses", selection.name, "standardise"), message)


def chosen_standards(settings: StandardWeights, selection: Selection) -> tuple[list[Standard], Integers]:
    """The standards in use, and each stratum's place among them."""
    by_site = settings.weights in BY_SITE
    chosen: list[Standard] = [f"{settings.weights}1" if by_site else settings.weights]
    which = np.zeros(selection.strata.height, dtype=np.int64)
    exceptions = [standards_of_sites(str(settings.weights), selection)] if by_site else []
    exceptions += [
        (next(by for by in selection.spec.by if by.lower() == name.lower()), values)
        for name, values in settings.weights_for.items()
    ]
    for column, values in exceptions:
        labels = selection.labels[column].cast(pl.String)
        known = [*(selection.study.levels.get(selection.study.spelling(column)) or []), *labels.drop_nulls().unique()]
        for value, standard in values.items():
            if standard in BY_SITE:
                raise refusal(selection, f"'weights_for' takes one standard for '{value}', such as {standard}1")
            if not (same := matching(value, known)):
                raise refusal(
                    selection,
                    f"'weights_for' names an unknown {column}, '{value}'. {suggest_code(column, value, known)}",
                )
            chosen.append(standard)
            which[labels.is_in(same).fill_null(False).to_numpy()] = len(chosen) - 1
    return list(map(as_bands, chosen)), which


def as_bands(standard: Standard) -> Standard:
    return nordcan_bands(standard) if isinstance(standard, str) and "nordcan" in standard else standard


def standards_of_sites(name: str, selection: Selection, over: Sequence[str] = ()) -> tuple[str, dict[str, Standard]]:
    """The column of `by` or `over` that is a site group, with the sites that do not have the first standard."""
    study = selection.study
    groups = {by: study.pipeline.groups.get(study.spelling(by)) for by in (*selection.spec.by, *over)}
    if name == "icss":
        found = {by: group.standards for by, group in groups.items() if group and group.standards is not None}
        wanted = "that has 'standards'; or name icss1, icss2 or icss3"
    else:
        sites = nordcan_sites()
        found = {by: sites for by, group in groups.items() if group and set(sites) <= set(group.levels())}  # type: ignore[misc]
        wanted = (
            "with the labels of 'icd10: standard'; or name one of nordcan1 to nordcan5, and others in 'weights_for'"
        )
    if len(found) != 1:
        places = "'by' or 'over'" if over else "'by'"
        raise refusal(selection, f"'weights: {name}' needs exactly one group in {places} {wanted}")
    column, standards = found.popitem()
    return column, {**standards}
