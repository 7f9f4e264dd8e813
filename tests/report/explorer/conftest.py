import pytest

from tests.report.browser import chromium
from tests.report.explorer import registry


@pytest.fixture(scope="module")
def browser(tmp_path_factory):
    with chromium(tmp_path_factory.mktemp("profile")) as page:
        yield page


@pytest.fixture(scope="session")
def site(tmp_path_factory):
    """A folder with the report and the explorer of registry.py."""
    return registry.run(tmp_path_factory.mktemp("registry"))
