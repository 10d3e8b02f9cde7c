import os
import shutil
from contextlib import nullcontext
from dataclasses import dataclass
from pathlib import Path

import pytest
from hypothesis import settings
from replay import replaying

from stemmap.base.spelling import spelling
from stemmap.cli.app import main
from stemmap.cli.flags import as_flag

settings.register_profile("repeatable", derandomize=True, deadline=None, database=None)
settings.load_profile("repeatable")

REAL_DATA = Path(os.environ.get("STEMMAP_TEST_DATA", Path(__file__).parents[2] / "shared"))


def pytest_addoption(parser):
    parser.addoption(
        "--replay", action="store_true", help="read each file of each test again by its recipe"
    )


@pytest.fixture(scope="session", autouse=True)
def _replay(request):
    with replaying() if request.config.getoption("replay", False) else nullcontext():
        yield


@pytest.fixture(scope="session")
def real_data():
    """The folder of real censuses, sheets and reference values, which may not be redistributed."""
    if not (REAL_DATA / "census").is_dir():
        pytest.skip("no real data: set STEMMAP_TEST_DATA to its folder")
    return REAL_DATA


@pytest.fixture
def flags():
    """Messages spell options as the command line does."""
    with spelling(as_flag):
        yield


@dataclass
class Outcome:
    status: int
    out: str
    err: str


@pytest.fixture
def command(capsys):
    """Run the stemmap command in this process."""

    def run(*arguments):
        capsys.readouterr()
        with pytest.raises(SystemExit) as stop:
            main([str(argument) for argument in arguments])
        return Outcome(stop.value.code, *capsys.readouterr())

    return run


@pytest.fixture(scope="module")
def browser():
    webdriver = pytest.importorskip("selenium.webdriver")
    program = shutil.which("chromium") or shutil.which("chromium-browser")
    driver = shutil.which("chromedriver")
    if not (program and driver):
        pytest.skip("Chromium and its driver are not installed")
    options = webdriver.ChromeOptions()
    options.binary_location = program
    for flag in ("headless=new", "no-sandbox", "disable-gpu", "disable-background-networking"):
        options.add_argument(f"--{flag}")
    # Given the driver's path, Selenium does not look for one to download.
    with webdriver.Chrome(options=options, service=webdriver.ChromeService(driver)) as browser:
        yield browser
