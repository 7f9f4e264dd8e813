from functools import partial

import polars as pl
import pytest

from tests.analyses.cohorts import clinical
from tests.analyses.routes import from_python, run_folder


@pytest.fixture(params=["python", "pipeline"])
def analyse(request, tmp_path):
    def through_a_file(kind, frame, **keys):
        folder = run_folder(tmp_path, kind, frame, **keys)
        files = [*folder.glob("tables/*.parquet"), *folder.glob("private/*.parquet")]
        return {file.stem.split(".")[-1]: pl.read_parquet(file) for file in files}

    return partial(clinical, route=from_python if request.param == "python" else through_a_file)
