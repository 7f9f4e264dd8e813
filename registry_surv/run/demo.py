"""The shipped annual pipeline, run on a synthetic registry."""

import shutil
from pathlib import Path

from registry_surv.progress import stage
from registry_surv.resources import bundled
from registry_surv.run.folder import default_folder, refuse_unusable
from registry_surv.run.machine import Machine
from registry_surv.run.pipeline import Job, run_job
from registry_surv.simulate import write_registry


def run_demo(out: Path | None, patients: int) -> Path:
    """The registry and a copy of the pipeline file stay beside the run folder, to be edited and run again."""
    target = out or default_folder("demo")
    data = target.absolute().with_name(f"{target.absolute().name}-data")
    refuse_unusable(target)
    refuse_unusable(data)
    with stage("Simulating the registry"):
        write_registry(data, patients)
    pipeline = Path(shutil.copyfile(bundled("pipelines") / "annual.yaml", data / "annual.yaml"))
    return run_job(Job.from_file(pipeline, {"data": "."}, Machine()), target)
