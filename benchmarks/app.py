"""Seconds from a click in the app to its answer on the page, in Chromium.

python benchmarks/app.py [CENSUS]

CENSUS is a large plot, such as BCI's. It needs Selenium, Chromium and its driver.
"""

import shutil
import sys
import tempfile
import time
from contextlib import suppress
from pathlib import Path

import numpy as np
import psutil
from selenium import webdriver

ROOT = Path(__file__).parents[1]
sys.path.insert(0, str(ROOT / "tests"))
from running_app import App, Page  # noqa: E402

ROWS, CLICKS = 120, 10


def clocks():
    """Elapsed time, and the processor time of the app and the browser together."""
    used = 0.0
    for process in psutil.Process().children(recursive=True):
        with suppress(psutil.Error):
            used += sum(process.cpu_times()[:4])
    return np.array([time.perf_counter(), used])


def timed(action, *arguments):
    start = clocks()
    action(*arguments)
    return clocks() - start


def wait_until_idle():
    """A spare process may still be loading its libraries."""
    while timed(time.sleep, 2)[1] > 0.1:
        pass


def report(name, seconds):
    print(f"{name}: {seconds[0]:.2f} s elapsed, {seconds[1]:.2f} s of processor", flush=True)


def time_a_sheet(page, folder):
    lines = (ROOT / "data" / "sheets" / "stand.csv").read_text(encoding="utf-8").splitlines()
    sheet = folder / "sheet.csv"
    sheet.write_text("\n".join(lines[: ROWS + 1]), encoding="utf-8")
    report("The first file, straight after the start", timed(page.open, sheet))
    wait_until_idle()
    # Each click sets another row aside, so that no answer comes from memory.
    rows = [f"#grid [data-row='{2 + 4 * click}'] th" for click in range(CLICKS)]
    clicks = [timed(page.click, row) for row in rows]
    report("The median click, to the new grid and totals", np.median(clicks, axis=0))
    report("The slowest click", np.max(clicks, axis=0))
    report("The report, with its figures", timed(show_report, page))


def show_report(page):
    page.click("#onward")
    page.find("iframe")


def time_a_census(page, census):
    page.click("[data-step=file]")
    wait_until_idle()
    start = clocks()
    page.find("#upload").send_keys(str(census))
    page.find("#file-name", census.name)
    report(f"{census.name}, to its check", clocks() - start)
    page.settle()
    report(f"{census.name}, to its map", clocks() - start)


def main():
    options = webdriver.ChromeOptions()
    options.binary_location = shutil.which("chromium") or shutil.which("chromium-browser")
    for flag in ("headless=new", "no-sandbox", "disable-gpu", "disable-background-networking"):
        options.add_argument(f"--{flag}")
    service = webdriver.ChromeService(shutil.which("chromedriver"))
    with (
        tempfile.TemporaryDirectory() as folder,
        webdriver.Chrome(options=options, service=service) as browser,
        App(folder, "--no-browser", "--port", 0) as app,
    ):
        page = Page(browser, app, folder)
        time_a_sheet(page, Path(folder))
        for census in sys.argv[1:]:
            time_a_census(page, Path(census).resolve())


if __name__ == "__main__":
    main()
