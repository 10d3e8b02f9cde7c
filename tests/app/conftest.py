import pytest
from running_app import App


@pytest.fixture(scope="session")
def app(tmp_path_factory):
    with App(tmp_path_factory.mktemp("app"), "--no-browser", "--port", 0) as running:
        yield running
