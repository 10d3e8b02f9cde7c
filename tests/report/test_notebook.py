import base64
import re
from html.parser import HTMLParser
from io import BytesIO
from pathlib import Path

import pandas as pd
import pytest
from matplotlib.image import imread

import stemmap
from stemmap.wording.readable import with_interval

MARKUP = "<script>x</script> & $a$"
SHEET = Path(__file__).parents[2] / "data" / "sheets" / "quarters_long.csv"


class Page(HTMLParser):
    def __init__(self, shown):
        super().__init__()
        self.tags, self.text, self.html = set(), "", shown._repr_html_()
        self.feed(self.html)

    def handle_starttag(self, tag, attributes):
        self.tags.add(tag)

    def handle_data(self, data):
        self.text += data

    def has_a_picture(self):
        [png] = re.findall(r'base64,([^"]+)', self.html)
        return imread(BytesIO(base64.b64decode(png))).std() > 0.01


@pytest.fixture(scope="module")
def woods():
    lansing = stemmap.read_census("lansing", name=MARKUP)
    trees = lansing.trees.assign(species=lansing.trees["species"].astype(str) + MARKUP)
    return stemmap.StemMap(trees, lansing.window, MARKUP, lansing.account)


@pytest.mark.parametrize("by", [None, "<b>site</b>"])
def test_an_estimate_shows_its_density_and_names_as_text(by):
    rows = pd.read_csv(SHEET).replace("Quercus robur", MARKUP)
    rows["<b>site</b>"] = ["<i>ridge</i>"] * 80 + ["valley"] * 80
    result = stemmap.estimate(rows, radius=12, by=by, estimators="pollard")
    page = Page(result)
    assert with_interval(*result.estimates.iloc[-1][["density", "lower", "upper"]]) in page.text
    assert ("<i>ridge</i>" if by else MARKUP) in page.text
    assert "table" in page.tags
    assert not page.tags & {"script", "b"}
    assert "<i>Fagus sylvatica</i>" in page.html
    assert page.has_a_picture()


def test_an_evaluation_shows_its_ranking(woods):
    own = stemmap.Estimator(MARKUP, lambda sample: sample.distances.mean(axis=(1, 2)) ** -2)
    page = Page(stemmap.evaluate(woods, order=1, estimators=own, replicates=10))
    assert MARKUP in page.text
    assert "table" in page.tags
    assert "script" not in page.tags
    assert page.has_a_picture()


def test_a_plan_shows_its_advice():
    plan = stemmap.plan(error=0.1, level=0.95, sectors=4, max_order=1)
    page = Page(plan)
    assert plan.advice[0] in page.text
    assert "table" in page.tags
    assert page.has_a_picture()


def test_a_map_shows_its_trees(woods):
    page = Page(woods)
    assert f"{MARKUP}: 2,251 trees of 6 species" in page.text
    assert "script" not in page.tags
    assert page.has_a_picture()


def test_a_figure_shows_without_pyplot(woods):
    assert imread(BytesIO(stemmap.figures.species_maps(woods)._repr_png_())).std() > 0.01
