import gc
import os
from pathlib import Path

import pytest
from hypothesis import HealthCheck, Phase, settings

# No shrinking: with a pipeline run for each example, it takes minutes to report a failure.
settings.register_profile(
    "seeded",
    derandomize=True,
    deadline=None,
    database=None,
    max_examples=40,
    suppress_health_check=list(HealthCheck),
    phases=[Phase.explicit, Phase.generate],
)
settings.load_profile("seeded")


def pytest_collection_finish():
    """As the command does: the libraries' objects are no garbage, and searching them again and again is slow."""
    gc.freeze()
    gc.set_threshold(50_000)


@pytest.fixture(scope="session")
def shared():
    """The folder of reference data beside the checkout."""
    folder = Path(__file__).resolve().parents[2] / "shared"
    if not folder.is_dir():
        pytest.skip("the reference data in ../shared are absent")
    return folder


@pytest.fixture(scope="session")
def planted(tmp_path_factory):
    """The run of tests/report/planted.py. It is slow to make, so a worker takes another's if that is finished."""
    from tests.report.planted import plant

    own = tmp_path_factory.getbasetemp()
    for finished in own.parent.glob("*/planted*/finished") if "PYTEST_XDIST_WORKER" in os.environ else ():
        return finished.with_name("run")
    run = plant(tmp_path_factory.mktemp("planted"))
    run.with_name("finished").touch()
    return run
