"""The manual's commands and code, and the examples, are run as a reader would run them."""

import os
import re
import runpy
import shutil
import subprocess
import sys
from collections import defaultdict
from pathlib import Path

import pytest

import stemmap
from stemmap.estimators.catalogue import CATALOGUE

ROOT = Path(__file__).parents[1]
PAGES = [ROOT / name for name in ("README.md", "CONTRIBUTING.md", "data/README.md")]
PAGES += sorted((ROOT / "docs").glob("*.md"))
BLOCK = re.compile(r"^```(sh|python)\n(.*?)^```", re.MULTILINE | re.DOTALL)


def label(path):
    return path.relative_to(ROOT).as_posix()


def text_of(path):
    return path.read_text(encoding="utf-8")


@pytest.fixture
def scratch(tmp_path, monkeypatch):
    shutil.copytree(ROOT / "data", tmp_path / "data")
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("PATH", f"{Path(sys.executable).parent}{os.pathsep}{os.environ['PATH']}")


@pytest.mark.parametrize("page", [p for p in PAGES if BLOCK.search(text_of(p))], ids=label)
def test_the_blocks_of_a_page_run_in_order(page, scratch):
    names = {}
    for language, code in BLOCK.findall(text_of(page)):
        if language == "python":
            exec(compile(code, label(page), "exec"), names)
        else:
            if os.name == "nt":
                pytest.skip("the blocks are written for bash")
            run = subprocess.run(["bash", "-ec", code], capture_output=True, encoding="utf-8")
            assert run.returncode == 0, f"{code}\n{run.stderr}"


@pytest.mark.parametrize("example", sorted((ROOT / "examples").glob("*.py")), ids=label)
def test_an_example_runs_and_shows_something(example, scratch, capsys, monkeypatch):
    monkeypatch.setattr(sys, "argv", [example.name])
    runpy.run_path(str(example), run_name="__main__")
    assert capsys.readouterr().out or len(list(Path().iterdir())) > 1


@pytest.mark.parametrize("page", PAGES, ids=label)
def test_links_lead_to_files(page):
    targets = re.findall(r"\]\((?!https?:|#)([^)#]+)", text_of(page))
    assert [target for target in targets if not (page.parent / target).exists()] == []


def test_the_index_lists_every_page():
    index = text_of(ROOT / "docs" / "index.md")
    assert [page.name for page in PAGES[3:] if f"({page.name})" not in index] == ["index.md"]


def test_every_formula_of_the_catalogue_is_typeset():
    formulas = runpy.run_path(str(ROOT / "scripts" / "typeset_formulas.py"))
    plain = stemmap.list_estimators()["estimator"].map(lambda name: CATALOGUE[name].formula)
    assert [
        text for text in formulas["TEX"] if not plain.str.contains(text, regex=False).any()
    ] == []
    prose = plain.map(formulas["typeset"]).str.replace(r"\$.*?\$", "", regex=True)
    assert prose[prose.str.contains("[ΓΣ√²^]")].tolist() == []


R_CHECKS = """
source("{example}", encoding = "UTF-8")
stopifnot(is.data.frame(estimates), is.logical(estimates$recommended), nrow(accuracy) == 18)
counts <- table(spatstat.data::lansing$marks)[truth$species]
stopifnot(all.equal(truth$density, as.vector(counts) / (924 * 0.3048)^2 * 1e4))
names <- data.frame(x = 1:3, y = 3:1, species = c("007", "Ac\\u00e9r, 'B'", "TRUE"))
tiny <- stemmap$read_census(to_stemmap(names), window = "5x5")
stopifnot(setequal(to_data_frame(stemmap$describe(tiny))$species, names$species))
writeLines(format(estimates$density[estimates$estimator == "pollard"], digits = 15), "pollard")
"""


def test_r_gets_data_frames_with_the_same_numbers(scratch, monkeypatch):
    monkeypatch.setenv("RETICULATE_PYTHON", sys.executable)
    needs = ["Rscript", "-e", "library(reticulate); library(spatstat.data)"]
    if not shutil.which("Rscript") or subprocess.run(needs, capture_output=True).returncode:
        pytest.skip("needs R, with reticulate and spatstat.data")
    checks = R_CHECKS.format(example=(ROOT / "examples" / "from_r.R").as_posix())
    Path("checks.R").write_text(checks, encoding="utf-8")
    run = subprocess.run(["Rscript", "checks.R"], capture_output=True, errors="replace")
    assert run.returncode == 0, run.stderr
    own = stemmap.estimate("data/sheets/quarters_long.csv", radius=12, estimators="pollard")
    assert float(text_of(Path("pollard"))) == pytest.approx(own.estimates["density"][0], 1e-12)


def test_the_catalogue_page_is_up_to_date():
    script = runpy.run_path(str(ROOT / "scripts" / "write_catalogue.py"))
    without_figures = re.sub(
        rf"(?<={re.escape(script['MEASURED'])}).*", "", text_of(script["PAGE"])
    )
    assert without_figures == script["page"](defaultdict(str))
