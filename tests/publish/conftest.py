import pytest

from tests.publish.planted import plant


@pytest.fixture(scope="session")
def planted(tmp_path_factory):
    return plant(tmp_path_factory.mktemp("planted"))
