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

ROOT = Path(__file__).parents[1]
PAGES = [ROOT / "README.md", ROOT / "data" / "README.md", *sorted((ROOT / "docs").glob("*.md"))]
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
            run = subprocess.run(["bash", "-ec", code], capture_output=True, text=True, check=False)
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


def test_the_readme_lists_every_page():
    assert [p.name for p in PAGES[2:] if f"(docs/{p.name})" not in text_of(PAGES[0])] == []


def test_the_api_page_names_everything_public():
    page = text_of(ROOT / "docs" / "python.md")
    assert [name for name in stemmap.__all__ if f"`{name}" not in page] == []


def test_the_catalogue_page_is_up_to_date():
    script = runpy.run_path(str(ROOT / "scripts" / "write_catalogue.py"))
    without_figures = re.sub(
        rf"(?<={re.escape(script['MEASURED'])}).*", "", text_of(script["PAGE"])
    )
    assert without_figures == script["page"](defaultdict(str))
