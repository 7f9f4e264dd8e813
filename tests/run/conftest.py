import shutil

import pytest

import registry_surv
from tests.run.small_runs import cohort, write


@pytest.fixture(scope="session")
def _finished(tmp_path_factory):
    folder = tmp_path_factory.mktemp("finished")
    pipeline = write(folder, cohort(a=(100, 20), b=(50, 25)), report={"formats": "xlsx"})
    return registry_surv.run_pipeline(pipeline, folder / "run")


@pytest.fixture
def earlier(_finished, tmp_path):
    """A copy of a finished run, at runs/earlier."""
    return shutil.copytree(_finished, tmp_path / "runs" / "earlier")


@pytest.fixture
def pipeline(_finished, tmp_path):
    """A copy of that run's pipeline and patients."""
    shutil.copy(_finished.parent / "patients.csv", tmp_path)
    return shutil.copyfile(_finished.parent / "pipeline.yaml", tmp_path / "pipeline.yaml")
