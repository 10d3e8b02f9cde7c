"""Seconds from a click in the app to its answer on the page, in Chromium.

python benchmarks/app.py [CENSUS]

CENSUS is a large plot, such as BCI's. It needs Selenium, Chromium and its driver.
"""

import shutil
import statistics
import sys
import tempfile
import time
from pathlib import Path

from selenium import webdriver

ROOT = Path(__file__).parents[1]
sys.path.insert(0, str(ROOT / "tests"))
from running_app import App, Page  # noqa: E402

ROWS, CLICKS = 120, 10


def timed(action, *arguments):
    start = time.perf_counter()
    action(*arguments)
    return time.perf_counter() - start


def report(name, seconds):
    print(f"{name}: median {statistics.median(seconds):.2f} s, longest {max(seconds):.2f} s")


def time_a_sheet(page, folder):
    lines = (ROOT / "data" / "sheets" / "stand.csv").read_text(encoding="utf-8").splitlines()
    sheet = folder / "sheet.csv"
    sheet.write_text("\n".join(lines[: ROWS + 1]), encoding="utf-8")
    print(f"The first file, straight after the start: {timed(page.open, sheet):.2f} s")
    # Each click sets another row aside, so that no answer comes from memory.
    rows = [f"#grid [data-row='{2 + 4 * click}'] th" for click in range(CLICKS)]
    report("A click, to the new grid and totals", [timed(page.click, row) for row in rows])
    page.click("#onward")
    print(f"The report, with its figures: {timed(page.find, 'iframe'):.2f} s")


def time_a_census(page, census):
    page.click("[data-step=file]")
    start = time.perf_counter()
    page.find("#upload").send_keys(str(census))
    page.find("#file-name", census.name)
    print(f"{census.name}, to its check: {time.perf_counter() - start:.2f} s")
    page.settle()
    print(f"{census.name}, to its map: {time.perf_counter() - start:.2f} s")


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
