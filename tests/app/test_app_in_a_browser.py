"""From an upload to a download, as a user goes, and the same numbers as the command gives."""

import shutil
from pathlib import Path

import openpyxl
import pandas as pd
import psutil
import pytest
from printed_commands import words_of
from running_app import Page, until
from selenium.webdriver import ActionChains, Keys

pytestmark = [
    pytest.mark.xdist_group("app"),
    pytest.mark.filterwarnings("ignore::stemmap.StemmapWarning"),
]
CASES = Path(__file__).with_name("cases")
DATA = Path(__file__).parents[2] / "data"
WIDE = "point\tq1\tq2\tq3\tq4\n1\t2\t5\t6\t3\n2\t4\t7\t2\t11\n3\t1\t8\t4\t5\n"
TAB, ENTER, RIGHT, DOWN = Keys.TAB, Keys.ENTER, Keys.RIGHT, Keys.DOWN


@pytest.fixture
def new_page(browser, app, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    first = browser.current_window_handle
    yield lambda: Page(browser, app, tmp_path)
    faults = [line for line in browser.get_log("browser") if line["source"] != "network"]
    for handle in set(browser.window_handles) - {first}:
        browser.switch_to.window(handle)
        browser.close()
    browser.switch_to.window(first)
    assert faults == []


@pytest.fixture
def page(new_page):
    return new_page()


@pytest.fixture
def tables_only(monkeypatch):
    """The command's figures are not compared, and they take most of its time."""
    monkeypatch.setattr("stemmap.report.sheet_folder.sheet_drawings", lambda result: {})


def tables(folder):
    found = {path.name: path.read_bytes() for path in Path(folder).glob("*.csv")}
    assert found
    return found


def by_command(command, *arguments):
    outcome = command(*arguments, "-o", "from-command")
    assert outcome.status == 0, outcome.err
    return tables("from-command")


def results(page):
    page.click("button", "See the results")
    return page.download_folder()


def cottam(folder):
    return pd.read_csv(folder / "estimates.csv").query("estimator == 'cottam'")["density"].tolist()


def paste(page, cells):
    page.browser.execute_script("arguments[0].value = arguments[1]", page.find("#pasted"), cells)
    page.click("button", "Read these cells")
    page.find("#grid")
    page.settle()


def test_a_clean_sheet_with_choices_and_the_command_and_python_shown(page, command, tables_only):
    sheet = shutil.copy(DATA / "sheets" / "stand.csv", Path("my stand.csv").resolve())
    page.open(sheet)
    assert page.find("#role-G").get_attribute("value") == "distance"
    assert page.find("#unit-G").get_attribute("value") == "m"
    page.click("[name=to][value=bark]")
    page.click("[name=population][value=stand]")
    page.click("button", "See the results")
    page.click("[name=by][value=Site]")
    page.type("#estimate-dbh_classes", "10, 20, 40")
    page.type("#estimate-wood_density", "0.6")
    page.choose("#estimate-biomass", "komiyama2005")
    from_app = tables(page.download_folder())
    assert b"biomass" in from_app["totals.csv"]
    flags = "--to bark --population stand --by Site --dbh-classes 10,20,40"
    flags += " --biomass komiyama2005 --wood-density 0.6"
    assert from_app == by_command(command, "estimate", sheet, *flags.split())
    assert openpyxl.load_workbook(page.download("Workbook", "results.xlsx")).sheetnames

    page.download("Recipe", "recipe.toml")
    page.unfold("The command")
    assert command(*words_of(page.find(".command").text)[1:]).status == 0
    assert tables("results") == from_app
    shutil.rmtree("results")
    exec(page.find(".python").text, {})
    assert tables("results") == from_app
    page.browser.switch_to.frame(page.find("iframe"))
    page.find("td", "Ridge")


def test_two_blocks_side_by_side(page, command, tables_only):
    sheet = CASES / "sheet_side_by_side.csv"
    page.open(sheet)
    assert not page.find("#onward").is_enabled()
    page.click(".question .fix", "H:M")
    page.click("button", "See the results")
    page.click("[name=by][value=zone]")
    folder = page.download_folder()
    assert sorted(cottam(folder)[:2]) == pytest.approx([617.26, 2479.30], abs=0.005)
    flags = "--cells", "A:F,H:M", "--by", "zone"
    assert tables(folder) == by_command(command, "estimate", sheet, *flags)


def test_a_status_that_says_vacant_is_asked_about_and_the_answer_undone(page, command, tables_only):
    sheet = CASES / "sheet_status_says_vacant.csv"
    page.open(sheet)
    assert page.find("#grid [data-row='4'] .sign").text == "?"
    page.click(".question .fix", "status → status")
    assert not page.all(".problem.question")
    page.click("#undo")
    assert page.all(".problem.question")
    page.click("#redo")
    folder = results(page)
    assert cottam(folder) == pytest.approx([674.41], abs=0.005)
    assert tables(folder) == by_command(command, "estimate", sheet, "--column", "status=status")


def test_a_header_of_three_rows(page, command, tables_only):
    sheet = CASES / "sheet_header_of_three_rows.csv"
    page.open(sheet)
    page.unfold("Where the table is")
    page.type("#reading-header_rows", "1-3")
    page.choose("#role-I", "distance")
    assert [row.text for row in page.all("#grid .aside th")] == [f"header {n}" for n in "123"]
    folder = results(page)
    assert cottam(folder) == pytest.approx([653.27], abs=0.005)
    flags = "--header-rows", "1-3", "--column", "distance=d"
    assert tables(folder) == by_command(command, "estimate", sheet, *flags)


def test_a_workbook_of_several_worksheets(page, command, tables_only):
    rows = pd.read_csv(DATA / "sheets" / "quarters_wide.csv")
    with pd.ExcelWriter(book := Path("book.xlsx").resolve(), engine="openpyxl") as writer:
        for name, start in {"North": 0, "Trial": 10, "South": 20}.items():
            rows[start : start + 10].to_excel(writer, sheet_name=name, index=False)
    page.open(book)
    page.click("[name=table][value=North]")
    page.click("[name=table][value=South]")
    flags = "--table", "North,South"
    assert tables(results(page)) == by_command(command, "estimate", book, *flags)


def test_a_census_is_mapped_described_and_evaluated(page, command):
    census = DATA / "censuses" / "stems.csv"
    page.open(census)
    inferred = page.find("#map img").get_attribute("src")
    page.type("#reading-window", "100x80")
    assert page.find("#map img").get_attribute("src") != inferred
    page.click("button", "See the results")
    described = command("describe", census, "--window", "100x80", "--csv").out
    assert page.download("Table of species", "species.csv").read_bytes().decode() == described

    page.unfold("More choices")
    for name, text in {"replicates": 5, "order": 1, "estimators": "pollard"}.items():
        page.type(f"#evaluate-{name}", text)
    page.click("button", "Compare the methods")
    flags = "--window 100x80 --replicates 5 --order 1 --estimators pollard --no-report"
    expected = by_command(command, "evaluate", census, *flags.split())
    assert expected.items() <= tables(page.download_folder()).items()
    page.browser.switch_to.frame(page.find("iframe"))
    page.find(".species")


def test_a_long_run_holds_up_no_other_tab_and_can_be_cancelled(new_page, app):
    first = new_page()
    first.click("button", "lansing")
    first.click("button", "See the results")
    first.unfold("More choices")
    first.type("#evaluate-replicates", 1_000_000)
    first.click("button", "Compare the methods")
    first.find("#evaluate-progress progress[value]")

    second = new_page()
    assert not second.find("nav [data-step=check]").is_enabled()
    paste(second, WIDE)
    second.find("#answer .totals")

    first.browser.switch_to.window(first.handle)
    assert first.browser.title.startswith("lansing")
    workers = psutil.Process(app.process.pid).children()
    first.click("#evaluate-progress button", "Cancel")
    until(lambda: not all(worker.is_running() for worker in workers))
    assert not first.all("#evaluate-progress")
    assert first.find("#evaluate-replicates").get_attribute("value") == "1000000"


def test_a_plan_and_a_mistake_in_its_form(page, command):
    page.click("nav button", "Plan a survey")
    page.type("#plan-level", 95)
    page.type("#plan-window", "300x200")
    page.type("#plan-hopkins_skellam", 3)
    page.click("button", "Make the plan")
    assert "“Clumping”" in page.find("#plan-hopkins_skellam-field .error").text
    page.type("#plan-hopkins_skellam", "")
    page.click("button", "Make the plan")
    expected = by_command(command, "plan", "--level", 0.95, "--window", "300x200")
    assert page.download("Blank field sheet", "sheet.csv").read_bytes() == expected["sheet.csv"]
    assert page.download("Points", "points.csv").read_bytes() == expected["points.csv"]
    assert not page.all(".error")


def test_a_mistake_and_a_reload_lose_no_choice(page):
    paste(page, WIDE)
    page.choose("#unit-B", "ft")
    in_feet = page.find("#answer .totals").text
    page.type("#reading-radius", "twelve")
    assert "twelve" in page.find("#reading-radius-field .error").text
    assert page.find("#reading-radius").get_attribute("value") == "twelve"
    page.browser.refresh()
    assert page.find("#answer .totals").text == in_feet
    page.click("[data-forget]")
    assert page.find("#answer .totals").text != in_feet


def test_cells_and_names_are_text(page):
    markup = "<img src=x onerror=document.title=1>"
    rows = [f"{n // 4},{n % 4 + 1},{n + 1},{markup}{n % 2},a" for n in range(12)]
    rows[5] = f"1,2,{markup},oak,a"
    sheet = Path("a&amp;b's.csv").resolve()
    sheet.write_text("\n".join(['point,quarter,distance,species,"""><b id=b>"', *rows]))
    page.open(sheet)
    page.find(".question", markup)
    page.click(".question .fix", "not measured")
    page.find(".said", markup)
    page.click("button", "See the results")
    page.find("#choices", '"><b id=b>')
    marked_up = "return document.querySelectorAll('img[src=x], #b').length"
    assert page.browser.execute_script(marked_up) == 0
    page.browser.switch_to.frame(page.find("iframe"))
    page.find("td", markup)
    assert page.browser.execute_script(marked_up) == 0


def test_the_keyboard_alone_corrects_a_cell_and_sets_a_row_aside(page):
    def press(*keys):
        for key in keys:
            ActionChains(page.browser).send_keys(key).perform()
            page.settle()

    def tab_to(selector):
        for _ in range(60):
            press(TAB)
            if page.browser.execute_script(f'return document.activeElement.matches("{selector}")'):
                return
        pytest.fail(f"Tab does not reach {selector}")

    tab_to("[data-open='untidy.csv']")
    press(ENTER)
    while page.all(".problem.question"):
        tab_to(".question .fix")
        press(ENTER)
    tab_to("#grid tbody th")
    press(DOWN, DOWN, DOWN, RIGHT, RIGHT, RIGHT, RIGHT, ENTER, Keys.ESCAPE, ENTER, "4.28", ENTER)
    assert page.find("#grid [data-row='4'] [data-letter=D] ins").text == "4.28"
    press(Keys.HOME, DOWN, ENTER)
    assert page.find("#grid [data-row='5'] th").text == "skipped 5"
    assert page.browser.execute_script("return document.body.scrollWidth <= innerWidth")
    unlabelled = """return [...document.querySelectorAll('input, select, textarea')]
        .filter((control) => !control.labels.length && !control.ariaLabel).length"""
    assert page.browser.execute_script(unlabelled) == 0
