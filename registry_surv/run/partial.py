"""A run of only some of a pipeline's analyses: which they are, and how it says so.

The patients are read and validated for the whole pipeline, so that the figures are those of a whole run.
"""

from collections.abc import Collection, Mapping, Sequence
from pathlib import Path
from typing import Any

from registry_surv.errors import PipelineError, did_you_mean
from registry_surv.journal import log

NOT_TO_PUBLISH = "Nothing in it is fit to publish, since only a whole run shows every analysis to the rules."


def check_names(only: Sequence[str], analyses: Collection[str]) -> None:
    for name in only:
        if name not in analyses:
            sentences = [f"--only: there is no analysis '{name}'.", did_you_mean(name, list(analyses))]
            raise PipelineError(" ".join(filter(None, [*sentences, f"The analyses are: {', '.join(analyses)}."])))


def narrowed(manifest: Mapping[str, Any], only: Collection[str]) -> dict[str, Any]:
    """The manifest with `partial`, and with only these analyses in its pipeline."""
    every = manifest["pipeline"]["analyses"]
    own = {name: settings for name, settings in every.items() if name in only}
    partial = {"analyses": list(own), "left_out": [name for name in every if name not in own]}
    return {"partial": partial, **manifest, "pipeline": {**manifest["pipeline"], "analyses": own}}


def is_partial_in_words(run: object, analyses: Collection[str]) -> str:
    return f"{run} is partial: it was made with --only, for {', '.join(map(repr, analyses))}. {NOT_TO_PUBLISH}"


def warn_if_partial(run: Path, manifest: Mapping[str, Any]) -> None:
    if partial := manifest.get("partial"):
        log.warning("%s", is_partial_in_words(run, partial["analyses"]))
