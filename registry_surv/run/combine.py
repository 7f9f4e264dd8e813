"""Combine several registries' published/ folders into one report, explorer and published/."""

import re
from collections.abc import Collection, Mapping
from pathlib import Path
from typing import Any, get_args

from registry_surv import __version__
from registry_surv.analyses import KINDS
from registry_surv.catalogues.choice import chosen_language
from registry_surv.errors import DataError, PipelineError, count_of, suggest
from registry_surv.estimates.measures import MEASURES
from registry_surv.estimates.schema import FIXED, WITHHELD
from registry_surv.journal import log
from registry_surv.language import tr, tr_later, use_language
from registry_surv.report.combined.alike import COMPARED
from registry_surv.report.combined.combination import Combination
from registry_surv.report.combined.folders import read_folder
from registry_surv.report.combined.mean import MEAN, Weights
from registry_surv.report.combined.sections import combined_document
from registry_surv.report.combined.summary import difference_rows
from registry_surv.report.definitions.model import Topic
from registry_surv.report.files import write_document
from registry_surv.report.sections.methods import about_translation
from registry_surv.run.folder import refuse_unusable, whole_or_nothing
from registry_surv.run.machine import explaining_machine_faults
from registry_surv.spec.problems import Origin, Problem
from registry_surv.spec.report import Report

_REPORT_KEYS = "title subtitle language formats times compare_at paper logo colours footer font".split()  # noqa: SIM905
_TITLE = tr_later("Cancer statistics side by side")
_MOST_WARNINGS = 10
_LEAST_WEIGHT, _MOST_WEIGHT = 1e-12, 1e15


def combine(
    folders: Mapping[str, Path], out: Path, weights: Any, column: str, accept: Collection[str], keys: Mapping[str, Any]
) -> Path:
    """`keys` are those of a pipeline's `report` that concern the look."""
    _check_names(folders, column)
    if unknown := [topic for topic in accept if topic not in get_args(Topic)]:
        raise PipelineError(f"There is no difference '{unknown[0]}' to accept. {suggest(unknown[0], get_args(Topic))}")
    origin = Origin("The call of combine")
    origin.refuse(
        Problem((key,), f"unknown key. {suggest(key, _REPORT_KEYS)}") for key in keys if key not in _REPORT_KEYS
    )
    report = origin.validated(Report, {"title": _TITLE, "formats": ["html", "pdf", "xlsx", "explorer"], **keys})
    weights = _checked_weights(weights, folders)
    refuse_unusable(out)
    known = MEASURES | {code: measure for kind in KINDS.values() for code, measure in kind.measures.items()}
    read = {name: read_folder(name, folder) for name, folder in folders.items()}
    _check(combination := Combination(read, column, weights, accept, known))
    with explaining_machine_faults(out), whole_or_nothing(out) as folder:
        combination.write_open_data(folder, report.title, __version__)
        with use_language(chosen_language(report.language, warn=True)):
            report = report if "title" in keys else report.model_copy(update={"title": tr(_TITLE)})
            about = [(tr("Software"), f"registry-surv {__version__}"), *about_translation()]
            write_document(combined_document(combination, report, about), folder, report)
    return out


def _check_names(folders: Mapping[str, Path], column: str) -> None:
    if len(folders) < 2:
        raise PipelineError("Give at least two folders, each with its name, as in North=north/published.")
    for name in folders:
        if not (isinstance(name, str) and name.strip() and name.isprintable() and len(name) <= 60):
            raise PipelineError(f"{name!r} cannot be a folder's name: give text of one line and up to 60 characters.")
        if name.casefold() == MEAN:
            raise PipelineError(f"'{name}' is the name of the mean. Give the folder another.")
    if not re.fullmatch(r"[^\W\d_]\w{0,31}", column) or column.lower() in (*FIXED, *WITHHELD, COMPARED):
        raise PipelineError(
            f"{column!r} cannot name the column of the folders. Give one word that is not a column of the estimates, "
            "such as country or release."
        )


def _checked_weights(weights: Any, folders: Collection[str]) -> Weights | None:
    if weights is None:
        return None
    if not isinstance(weights, Mapping):
        if weights == "patients":
            return "patients"
        raise PipelineError("The weights are 'patients', or a number for each folder, as in North=1.2,South=4.3.")
    for name, weight in weights.items():
        if name not in folders:
            raise PipelineError(f"The weights name '{name}', which is no folder's name. {suggest(str(name), folders)}")
        if isinstance(weight, bool) or not isinstance(weight, int | float) or not weight > 0:
            raise PipelineError(f"The weight of {name} is {weight!r}. Give a number above 0, such as its population.")
        if not _LEAST_WEIGHT <= weight <= _MOST_WEIGHT:
            raise PipelineError(
                f"The weight of {name} is not between {_LEAST_WEIGHT:g} and {_MOST_WEIGHT:g}. Only the weights' ratios "
                "matter, so give them in another unit."
            )
    if lacking := [name for name in folders if name not in weights]:
        raise PipelineError(f"There is no weight for {', '.join(lacking)}. Give one for each folder.")
    return dict(weights)


def _check(combination: Combination) -> None:
    """Say what is not alike. With nothing alike there is no report, which would be empty."""
    for own in combination.analyses:
        if combination.column.lower() in own.strata:
            raise PipelineError(
                f"'{combination.column}' cannot name the column of the folders, since the analysis "
                f"'{own.matched.name}' is split by a column of that name. Give another with --column, such as source."
            )
    names = list(combination.folders)
    for place, (name, folder) in enumerate(combination.folders.items() if combination.weights else ()):
        for earlier in (combination.folders[each] for each in names[:place]):
            if earlier.checksum == folder.checksum:
                raise PipelineError(f"{earlier.name} and {name} hold the same figures, which a mean would count twice.")
            if earlier.package.registry and earlier.package.registry == folder.package.registry:
                said = (
                    "%s and %s name the same registry. If they share patients, the limits of the mean are too narrow."
                )
                log.warning(said, earlier.name, name)
    lines = [f"{what}. {how}. In {where}. {outcome}." for what, how, where, outcome in difference_rows(combination)]
    lines = [
        *lines[:_MOST_WARNINGS],
        *[f"And {count_of(len(lines) - _MOST_WARNINGS, 'more difference')}."] * (len(lines) > _MOST_WARNINGS),
    ]
    if not any(each.rows[COMPARED].any() for each in combination.analyses):
        topics = {each.topic for own in combination.analyses for each in own.differences if each.outcome == "blocks"}
        advice = f", or compare them all the same with --accept {','.join(sorted(topics))}" * bool(topics)
        opening = f"No figure is alike in two of {', '.join(names)}, so nothing was written."
        raise DataError("\n  ".join([f"{opening} Run one protocol in each{advice}.", *lines]))
    for line in lines:
        log.warning("%s", line)
