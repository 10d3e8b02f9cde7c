import json
import re
import shutil
from dataclasses import replace
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
import shapely

import stemmap
from stemmap.report import drawing
from stemmap.report.description_folder import description_drawings, write_description
from stemmap.report.page import report_page
from stemmap.wording.readable import estimator_title

TREES = {
    "<script>": 90,
    "=1+1": 1000,
    "$x$": 200,
    "../a": 60,
    "马尾松": 70,
    "</script><img src=x>": 80,
    "Érable": 100,
}


@pytest.fixture(scope="module")
def stem_map():
    x, y = np.random.default_rng(0).random((2, sum(TREES.values())))
    species = np.repeat(list(TREES), list(TREES.values()))
    # One species keeps to the top left, so that a map drawn the wrong way round shows.
    x[species == "$x$"] *= 0.4
    y[species == "$x$"] = 1 - 0.4 * y[species == "$x$"]
    window = shapely.box(5e5, 4e6, 5e5 + 200, 4e6 + 100)
    return stemmap.StemMap.from_arrays(
        5e5 + 200 * x, 4e6 + 100 * y, window, species=species, name="<b>$plot$"
    )


@pytest.fixture(scope="module")
def result(stem_map):
    chosen = ["pollard", "shen"]
    return stemmap.evaluate(stem_map, order=[1, 2], radius=20, estimators=chosen, replicates=5)


@pytest.fixture(scope="module")
def folder(result, tmp_path_factory):
    folder = tmp_path_factory.mktemp("report") / "out"
    stemmap.write_result(result, folder)
    return folder


@pytest.fixture
def quick_figures(monkeypatch):
    """Figures are made but not rendered, which is the slow part."""

    def save(figure, folder, name, preview):
        folder.mkdir(parents=True, exist_ok=True)
        (folder / f"{name}.png").write_bytes(b"")
        preview.parent.mkdir(parents=True, exist_ok=True)
        preview.write_bytes(b"")

    monkeypatch.setattr(drawing, "save_figure", save)


def files(folder):
    return {path.relative_to(folder).as_posix() for path in folder.rglob("*") if path.is_file()}


def test_the_page_holds_every_figure_and_needs_nothing_else(folder):
    page = (folder / "report.html").read_text(encoding="utf-8")
    assert all(source.startswith("data:") for source in re.findall(r'src="([^"]*)"', page))
    linked = {link for link in re.findall(r'href="([^"#]+)"', page) if not link.startswith("data:")}
    assert linked == {name for name in files(folder) if name.startswith("figures/")}
    assert len(linked) == 2 * page.count('src="data:image/png')
    assert (folder / "figures/censored-rates.pdf").read_bytes().startswith(b"%PDF")


def test_only_the_papers_behind_the_estimators_used_are_listed(folder):
    page = (folder / "report.html").read_text(encoding="utf-8")
    assert "Shen, G., Wang, X." in page
    assert "Batcheler" not in page


def test_names_stay_out_of_file_names_and_formulas(folder):
    assert [path.name for path in folder.parent.iterdir()] == ["out"]
    assert all(re.fullmatch(r"[a-z0-9/-]+\.[a-z]+", name) for name in files(folder))
    assert "'=1+1" in set(pd.read_csv(folder / "species.csv")["species"])
    assert set(stemmap.read_result(folder).species["species"]) == set(TREES)


@pytest.mark.filterwarnings("ignore:No installed font")
def test_a_description_has_its_table_maps_and_aggregation(stem_map, tmp_path):
    write_description(stem_map, stemmap.describe(stem_map), tmp_path)
    kinds = ("census-map", "l-functions", "aggregation", "species-maps-01")
    names = [f"figures/{n}.{e}" for n in kinds for e in ("png", "pdf")]
    assert files(tmp_path) == {"run.json", "species.csv", "l_functions.csv", *names}


def test_every_species_gets_a_map_however_many_there_are():
    many = stemmap.StemMap.from_arrays(
        *np.random.default_rng(0).random((2, 31)),
        shapely.box(0, 0, 1, 1),
        species=[f"s{number}" for number in range(31)],
    )
    sheets = description_drawings(many, stemmap.describe(many))
    assert [len(draw().axes) for draw in sheets.values()] == [30, 1]


def test_a_folder_is_redrawn_in_place_from_itself(folder, command, quick_figures, tmp_path):
    copy = shutil.copytree(folder, tmp_path / "copy")
    (copy / "figures/mine.txt").write_text("mine")
    (copy / "report.html").write_text("stale")
    (copy / "best.csv").write_text("stale")
    assert command("report", copy).status == 0
    pages = [(f / "report.html").read_text(encoding="utf-8") for f in (folder, copy)]
    before, after = (re.sub(r'src="[^"]*"|--wrap|`wrap=True`', "", page) for page in pages)
    assert before == after
    assert (copy / "best.csv").read_text("utf-8").count("\n") == 1 + len(TREES)
    assert (copy / "figures/mine.txt").read_text() == "mine"
    assert (copy / "accuracy.csv").read_bytes() == (folder / "accuracy.csv").read_bytes()


def test_plots_are_set_side_by_side(folder, result, quick_figures, tmp_path):
    page = stemmap.write_report([folder, result], tmp_path).read_text(encoding="utf-8")
    assert "On these 2 plots" in page
    assert "&lt;b&gt;$plot$ (2)" in page
    assert {"figures/groups-across-plots.png", "figures/plot-2/survey-map.png"} <= files(tmp_path)
    assert json.loads((tmp_path / "run.json").read_text())["kind"] == "report"
    plots = ["<b>$plot$ (1)", "<b>$plot$ (2)"]
    assert list(pd.read_csv(tmp_path / "ranking.csv")["plot"].unique()) == ["all plots", *plots]
    assert list(pd.read_csv(tmp_path / "best.csv")["plot"].unique()) == plots


def test_the_tables_for_a_paper_agree_with_the_accuracy(folder, result):
    ranks, best = (pd.read_csv(folder / name) for name in ("ranking.csv", "best.csv"))
    accuracy = pd.read_csv(folder / "accuracy.csv")
    leader = ranks.iloc[0]
    errors = accuracy.query("order == @leader.order").pivot_table("rrmse", "species", "estimator")
    assert leader["rrmse"] == pytest.approx(errors[leader["estimator"]].median())
    best = best.set_index("species").loc[errors.index]
    assert list(best["leader_rrmse"]) == pytest.approx(list(errors[leader["estimator"]]))
    assert list(best["floor_rrmse"]) == pytest.approx(list(errors["fixed-area"]))
    rivals = accuracy.query("estimator != 'fixed-area' and species == 'Érable'")
    assert best.loc["Érable", "rrmse"] == pytest.approx(rivals["rrmse"].min())
    assert pd.isna(best.loc["$x$", "estimator"])
    assert best.loc["$x$", "leader_untrusted"]
    manual = (Path(__file__).parents[2] / "docs/reports.md").read_text(encoding="utf-8")
    assert [column for column in [*ranks, *best] if f"`{column}`" not in manual] == []


def test_the_page_gives_the_diameter_limit(result):
    limited = replace(result, run=result.run | {"account": {"read": 9, "kept": 9, "min_dbh": 10.0}})
    assert "of at least 10 cm" in report_page([limited], {})
    assert "(dbh)" not in report_page([result], {})


def test_mistakes_get_one_message_and_harm_nothing(folder, command, tmp_path):
    (tmp_path / "thesis.txt").write_text("mine")
    for arguments, message in [
        ([folder, folder], "-o"),
        ([tmp_path], "not a stemmap result"),
        ([folder, "-o", tmp_path], "left as it is"),
        ([folder, folder, "-o", folder], "left as it is"),
    ]:
        outcome = command("report", *arguments)
        assert outcome.status == 2
        assert message in outcome.err
    assert files(tmp_path) == {"thesis.txt"}


def test_an_interrupted_drawing_leaves_no_result(result, tmp_path):
    def interrupt(*_):
        raise KeyboardInterrupt

    with pytest.raises(KeyboardInterrupt):
        stemmap.write_result(result, tmp_path / "out", progress=interrupt)
    assert not list(tmp_path.iterdir())


@pytest.fixture
def page(browser, folder):
    browser.get((folder / "report.html").as_uri())
    yield browser
    assert browser.get_log("browser") == []


def find(page, selector):
    return page.find_elements("css selector", selector)


def click(page, element):
    page.execute_script("arguments[0].scrollIntoView({block: 'center'})", element)
    element.click()


def listed(page):
    return [name.text for name in find(page, ".species td > button") if name.is_displayed()]


def test_names_stay_text_in_the_browser(page):
    assert listed(page) == sorted(TREES)
    assert find(page, "h1")[0].text == "<b>$plot$"
    assert len(find(page, "script")) == 2
    assert not find(page, 'img[src="x"]')


def test_a_heading_sorts_by_number_up_and_then_down(page):
    trees = find(page, ".species th button")[1]
    click(page, trees)
    assert listed(page) == sorted(TREES, key=TREES.get)
    click(page, trees)
    assert listed(page) == sorted(TREES, key=TREES.get, reverse=True)


@pytest.mark.parametrize(
    ("typed", "found"),
    [("ERAB", ["Érable"]), ("马尾", ["马尾松"]), ("$x", ["$x$"]), (".*", [])],
)
def test_searching_narrows_the_table(page, typed, found):
    find(page, "input")[0].send_keys(typed)
    assert listed(page) == found
    assert find(page, "output")[0].text == f"{len(found)} of 7 species"


def test_a_panel_shows_its_own_species_after_sorting(page, result):
    click(page, find(page, ".species th button")[1])
    click(page, find(page, ".species td > button")[listed(page).index("$x$")])
    for option in find(page, ".panel option"):
        option.click()
        order = int(re.search(r"order (\d)", option.text)[1])
        rows = result.accuracy.query(f"species == '$x$' and order == {order}")
        cells = [row.text.split() for row in find(page, ".panel tbody tr")]
        shown = {
            " ".join(row[:-4]).removesuffix(" †"): float(row[-4].strip("%")) / 100 for row in cells
        }
        errors = rows.set_index("estimator")["rrmse"].rename(estimator_title)
        assert shown == pytest.approx(errors.to_dict(), abs=5.1e-4)
    centre = page.execute_script("""
        const canvas = document.querySelector("canvas"), {width, height} = canvas;
        const {data} = canvas.getContext("2d").getImageData(0, 0, width, height);
        let [x, y, n] = [0, 0, 0];
        for (let i = 0; i < width * height; i++)
            if (data[4 * i + 1] - data[4 * i] > 50)
                [x, y, n] = [x + i % width, y + i / width, n + 1];
        return [x / n / width, y / n / height];
    """)
    assert centre == pytest.approx([0.2, 0.2], abs=0.04)


def test_a_narrow_window_needs_no_sideways_scrolling(page):
    size = {"width": 360, "height": 700, "deviceScaleFactor": 1, "mobile": False}
    page.execute_cdp_cmd("Emulation.setDeviceMetricsOverride", size)
    page.execute_script("document.querySelectorAll('details').forEach((fold) => fold.open = true)")
    width = page.execute_script("return document.documentElement.scrollWidth")
    page.execute_cdp_cmd("Emulation.clearDeviceMetricsOverride", {})
    assert width <= 360
