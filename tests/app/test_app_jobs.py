"""What each control does to the recipe and the results, without a browser."""

import html
import inspect
import os
import re
from itertools import count
from pathlib import Path

import pandas as pd
import pytest
from printed_commands import words_of

import stemmap
from stemmap.app import forms
from stemmap.app.worker import outcome_of
from stemmap.base.recipe_format import LAYOUT_OPTIONS, ROW_OPTIONS
from stemmap.cli.flags import command_line

pytestmark = pytest.mark.filterwarnings("ignore::stemmap.StemmapWarning")
DATA = Path(__file__).parents[2] / "data"
STAND = DATA / "sheets" / "stand.csv"


class Tab:
    """Keeps the recipe from job to job, as the page does."""

    numbers = count()

    def __init__(self, file):
        self.file, self.recipe = str(file), ""
        self.checked = self.run("check")
        self.recipe = self.checked["recipe"]

    def run(self, job, files=None, **form):
        self.folder = Path(f"job-{next(self.numbers)}", "results").resolve()
        files = {"file": self.file} | {use: str(path) for use, path in (files or {}).items()}
        request = {"job": job, "files": files, "recipe": self.recipe, "form": form, "key": "k"}
        return outcome_of(request | {"folder": self.folder}, lambda news: None)

    def do(self, do, files=None, **action):
        self.checked = self.run("check", files, action={"do": do, **action})
        self.recipe = self.checked["recipe"]
        return stemmap.Recipe.from_text(self.checked["recipe_text"])

    def tidy(self):
        self.run("tidy")
        return pd.read_csv(self.folder / "tidy.csv")


@pytest.fixture(autouse=True)
def _in_scratch(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def test_everything_that_a_recipe_can_say_has_a_control():
    controls = {field.name for form in forms.READING.values() for field in form}
    assert controls - {"boundary"} | set(forms.RULES) == {*LAYOUT_OPTIONS, *ROW_OPTIONS}


@pytest.mark.parametrize("job", forms.FOR_JOB)
def test_the_other_controls_are_arguments_of_the_public_functions(job):
    other_fixes_to_give_one = {"boundary", "equation", "wood_densities"}
    controls = {field.name for field in forms.FOR_JOB[job]} - other_fixes_to_give_one
    assert controls <= set(inspect.signature(getattr(stemmap, job)).parameters)


def test_rules_add_up_and_are_taken_back_one_by_one():
    tab, rows = Tab(STAND), pd.read_csv(STAND)
    tab.do("rule", rule="keep", column="Transect", value="1")
    tab.do("rule", rule="keep", column="Transect", value="2")
    tab.do("rule", rule="replace", column="Species", value="Quercus robur", new="oak")
    kept = rows[rows["Transect"] <= 2]
    assert (tab.tidy()["species"] == "oak").sum() == (kept["Species"] == "Quercus robur").sum()
    assert list(tab.do("forget", name="keep", key="Transect").options) == ["replace"]
    assert len(tab.tidy()) == len(rows)


def test_typed_rows_replace_the_earlier_ones():
    tab = Tab(STAND)
    tab.do("set", name="skip_rows", value="2-5")
    assert tab.do("set", name="skip_rows", value="6-9").options == {"skip_rows": [6, 7, 8, 9]}


def test_a_saved_recipe_reads_next_seasons_file():
    Path("first.csv").write_text("point,far\n1,10\n2,20\n3,15\n")
    Path("next.csv").write_text("point,far\n1,30\n2,40\n3,10\n4,20\n")
    first = Tab("first.csv")
    first.do("role", letter="B", value="distance")
    first.do("unit", letter="B", value="ft").save("crew.toml")
    following = Tab("next.csv")
    following.do("recipe", {"recipe": "crew.toml"})
    assert following.tidy()["distance_m"].tolist() == pytest.approx([9.144, 12.192, 3.048, 6.096])


def test_a_file_that_is_saved_again_gets_none_of_the_old_corrections():
    (sheet := Path("sheet.csv")).write_text("point,distance\n1,1\n2,2\n3,4\n")
    tab = Tab(sheet)
    tab.do("cell", row=2, letter="B", value="3")
    os.utime(sheet, (0, 0))
    assert "Open it again" in tab.run("answer")["error"]


def test_a_sheet_that_was_taken_for_a_census_can_be_read_as_a_sheet():
    Path("pairs.csv").write_text("point,x,y\n1,2,3\n2,4,1\n3,3,5\n")
    tab = Tab("pairs.csv")
    tab.do("set", name="window", value="10x10")
    tab.do("set", name="kind", value="sheet")
    tab.do("role", letter="B", value="distance")
    assert (tab.checked["kind"], tab.checked["ready"]) == ("sheet", True)


def test_a_boundary_file_becomes_part_of_the_recipe():
    trees, boundary = (
        DATA / "censuses" / name for name in ("gps_trees.csv", "gps_boundary.geojson")
    )
    recipe = Tab(trees).do("set", {"boundary": boundary}, name="boundary")
    expected = stemmap.read_census(trees, window=boundary)
    assert stemmap.read_census(trees, recipe=recipe).area == pytest.approx(expected.area)


def test_a_long_file_is_shown_a_page_at_a_time():
    shown = Tab("lansing").run("check", row=2252)["check"]
    assert re.findall(r'data-row="(\d+)"', shown) == ["2251", "2252"]


def test_the_command_shown_for_a_plan_from_a_pilot_gives_that_plan(command):
    Path("pilot.csv").write_bytes((DATA / "sheets" / "quarters_wide.csv").read_bytes())
    tab = Tab("pilot.csv")
    tab.do("unit", letter="B", value="yd").save("recipe.toml")
    outcome = tab.run("plan", error="15")
    assert command(*words_of(command_line(*outcome["command"]))[1:]).status == 0
    designs = (tab.folder / "designs.csv").read_bytes()
    assert Path("results/designs.csv").read_bytes() == designs
    python = html.unescape(re.search(r'"python".*?>(.*?)<', outcome["html"], re.DOTALL)[1])
    exec(python.replace("'results'", "'by-python'"), {})
    assert Path("by-python/designs.csv").read_bytes() == designs


def test_wood_densities_come_from_an_uploaded_table():
    species = pd.read_csv(STAND)["Species"].unique()
    pd.DataFrame({"species": species, "wood_density": 0.55}).to_csv("wood.csv", index=False)
    tab = Tab(STAND)
    by_table = tab.run("answer", {"wood_densities": "wood.csv"}, biomass="chave2014")
    assert "Biomass" in by_table["html"]
    assert by_table == tab.run("answer", biomass="chave2014", wood_density="0.55")


def test_a_prism_sheet_needs_only_its_kind_of_survey_and_its_factor():
    Path("prism.csv").write_text("point,species,dbh_cm\n1,oak,30\n1,ash,20\n2,oak,40\n")
    tab = Tab("prism.csv")
    tab.do("set", name="protocol", value="prism")
    recipe = tab.do("set", name="baf", value="4")
    totals = stemmap.estimate("prism.csv", recipe=recipe).totals
    assert totals.set_index("quantity")["estimate"]["basal_area"] == pytest.approx(3 * 4 / 2)


@pytest.mark.parametrize(
    ("name", "text"),
    [("level", "0.95"), ("dbh_classes", "ten"), ("wood_density", "0,6"), ("weights", "Ridge 12")],
)
def test_what_cannot_be_read_for_sure_is_refused_at_its_control(name, text):
    assert Tab(STAND).run("answer", **{name: text})["field"] == name


@pytest.mark.parametrize("content", [b"", b"\0\1\2\xff" * 50, b"PK\3\4 cut short", b"one line"])
def test_a_file_that_is_no_table_gets_a_question(content):
    Path("odd.xlsx").write_bytes(content)
    assert Tab("odd.xlsx").checked["questions"]
