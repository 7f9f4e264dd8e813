"""Each kind of analysis as a function on frames in memory."""

import textwrap
from collections.abc import Callable, Mapping
from dataclasses import replace
from functools import cache
from inspect import Parameter, Signature
from os import PathLike
from pathlib import Path
from typing import Any

import polars as pl

from registry_surv.analyses import KINDS
from registry_surv.api.keywords import SECTIONS, UNLISTED, keywords_of
from registry_surv.api.result import AnalysisResult
from registry_surv.errors import suggest
from registry_surv.python_values import python_value
from registry_surv.run.analyses import run_analysis, select_all
from registry_surv.run.in_memory import RunInMemory
from registry_surv.run.machine import Machine
from registry_surv.run.pipeline import Job, study_in_memory
from registry_surv.spec.load import Draft
from registry_surv.spec.patients import Patients
from registry_surv.spec.popmort import bundled_tables
from registry_surv.spec.problems import Origin, Problem
from registry_surv.spec.yaml_file import YamlDocument

_DATA = """patients
    A Polars, Arrow or pandas frame, or the path of a file, or a list of paths.
popmort
    Population mortality, if the analysis needs it: a frame, a path, or the name of a bundled table."""
_RESULT = """dict[str, polars.DataFrame]
    The analysis's tables by name, with `estimates`, `patient_flow`, `warnings` and, if any row was rejected,
    `rejected`. It also has the methods `plot` and `report`."""


@cache
def function_for(kind: str) -> Callable[..., AnalysisResult]:
    """Its signature and its docstring come from the kind's spec."""
    keywords, origin = keywords_of(KINDS[kind].spec), Origin(f"The call of {kind}()")
    names = ["patients", "popmort", *(keyword.name for keyword in keywords)]

    def analyse(patients: Any, popmort: Any = None, **keys: Any) -> AnalysisResult:
        unknown = (key for key in keys if key not in (*names, *UNLISTED))
        origin.refuse(Problem((key,), f"unknown keyword. {suggest(key, names)}") for key in unknown)
        # Earlier releases took these without a word, so they cannot be refused.
        unused = [f"{kind}() has no keyword '{key}'. Leave it out." for key in ("kind", "path") if key in keys]
        return _tables(_job_on_frames(kind, origin, patients, popmort, python_value(keys)), unused)

    data = [
        Parameter("patients", Parameter.POSITIONAL_OR_KEYWORD, annotation=Any),
        Parameter("popmort", Parameter.POSITIONAL_OR_KEYWORD, annotation=Any, default=None),
    ]
    signature = Signature([*data, *(each.parameter for each in keywords)], return_annotation=AnalysisResult)
    described = "\n".join([_DATA, *(each.description for each in keywords)])
    summary = textwrap.fill(KINDS[kind].spec.__doc__ or "", 110)
    analyse.__doc__ = f"{summary}\n\nParameters\n----------\n{described}\n\nReturns\n-------\n{_RESULT}"
    analyse.__name__ = analyse.__qualname__ = kind
    analyse.__module__ = "registry_surv"
    analyse.__dict__["__signature__"] = signature
    return analyse


def _tables(job: Job, warnings: list[str]) -> AnalysisResult:
    with study_in_memory(job) as study:
        for message in warnings:
            study.warn(None, message)
        (selection,) = select_all(study)
        tables = run_analysis(selection)
        run = RunInMemory.of(selection, tables)
        frames = {name: table.frame for name, table in tables.items()}
        frames["estimates"] = run.results().estimates().frame
        frames["patient_flow"] = run.schemas["run"]["patient_flow"].frame.clone()
        frames["warnings"] = pl.DataFrame({"message": [text for _, text in study.warnings]}, {"message": pl.String})
        if study.patients.rejects is not None:
            frames["rejected"] = study.patients.whole_rows(study.patients.rejects)
        return AnalysisResult.of(frames, run)


def _job_on_frames(kind: str, origin: Origin, patients: Any, popmort: Any, keys: dict[str, Any]) -> Job:
    machine = Machine(keys.pop("memory", None), keys.pop("threads", None))
    content: dict[str, Any] = {"name": kind, **{key: keys.pop(key) for key in SECTIONS if key in keys}}
    for_patients = (set(Patients.model_fields) - set(KINDS[kind].spec.model_fields)) & set(keys)
    content["patients"] = {key: keys.pop(key) for key in for_patients}
    paths = patients if isinstance(patients, list | tuple) else [patients]
    if paths and all(isinstance(path, str | PathLike) for path in paths):
        content["patients"]["path"], patients = patients, None
    popmort_keys = keys.pop("popmort_keys", None)
    if popmort is not None or popmort_keys is not None:
        content["popmort"] = dict(popmort_keys or {})
    if isinstance(popmort, str | PathLike):
        content["popmort"]["table" if popmort in bundled_tables() else "path"], popmort = popmort, None
    reference, counts = _take_frame(keys, "reference_population"), {}
    for name in ("population", "deaths"):
        if _is_table(keys.get(name)):
            counts[name], content[name] = _take_frame(keys, name), keys.pop(name)
            if isinstance(content[name], dict) and "table" in content[name]:  # no table of counts is bundled
                content[name]["path"] = content[name].pop("table")
    keys.pop("population", None)
    content["analyses"] = {kind: {**keys, "kind": kind}}
    # A protocol adds to the origin, which all calls of the function share.
    draft = Draft(YamlDocument(replace(origin, from_protocol=set()), content), KINDS, Path.cwd())
    job = Job.of(draft, machine, patients=patients, popmort=popmort, reference_population=reference, counts=counts)
    if getattr(job.pipeline.analyses[kind], "export", None):
        raise origin.error(("export",), "exports are files in a run folder, so they need a pipeline file")
    return job


def _is_table(given: object) -> bool:
    """Not if it is one of the words that the analysis's own key `deaths` takes."""
    return not (given is None or isinstance(given, bool) or (isinstance(given, str) and given in ("patients", "table")))


def _take_frame(keys: dict[str, Any], name: str) -> object:
    """A frame given under a keyword, or as its `table`. The keys are left as a pipeline file has them."""
    given = keys.get(name)
    own = dict(given) if isinstance(given, Mapping) else {"table": given}
    if own.get("table") is None or isinstance(own["table"], str | PathLike | list):
        return None
    keys[name] = own
    return own.pop("table")
