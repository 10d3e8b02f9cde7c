"""Code pages, shells, locked files, full disks and scarce memory, imitated."""

import ast
import errno
import io
import os
import shutil
import subprocess
import sys
import tempfile
import warnings
from pathlib import Path
from types import SimpleNamespace

import pandas as pd
import pytest
from matplotlib import font_manager

import stemmap
from stemmap.analysis import memory
from stemmap.base.new_files import new_file
from stemmap.cli.app import main
from stemmap.cli.flags import quoted_for_windows
from stemmap.report import style, writing

ROOT = Path(__file__).parents[1]
SHEET = ROOT / "data" / "sheets" / "quarters_long.csv"
EVALUATE = ["evaluate", "longleaf", "--order", "1", "--estimators", "pollard", "--replicates", "5"]
THAI = "ยางนา"


def failing(number):
    def fail(*_, **__):
        raise OSError(number, os.strerror(number))

    return fail


def files(folder):
    return {path.name: path.read_bytes() for path in folder.rglob("*") if path.is_file()}


@pytest.fixture
def temporary(tmp_path, monkeypatch):
    (tmp_path / "temporary").mkdir()
    monkeypatch.setattr(tempfile, "tempdir", str(tmp_path / "temporary"))
    return tmp_path / "temporary"


@pytest.mark.parametrize("code_page", ["cp1252", "cp936", "ascii"])
@pytest.mark.parametrize("is_chosen", [False, True])
def test_names_survive_a_code_page(tmp_path, monkeypatch, code_page, is_chosen):
    pd.read_csv(SHEET).replace("Quercus robur", THAI).to_csv(tmp_path / "a.csv", index=False)
    monkeypatch.setenv("PYTHONIOENCODING", code_page if is_chosen else "")
    monkeypatch.setattr(sys, "stdout", out := io.TextIOWrapper(io.BytesIO(), code_page))
    with pytest.raises(SystemExit) as stop:
        main(["estimate", str(tmp_path / "a.csv"), "--radius", "12", "--estimators", "pollard"])
    out.flush()
    assert stop.value.code == 0
    assert THAI.encode("unicode_escape" if is_chosen else "utf-8") in out.buffer.getvalue()


def test_every_text_file_has_its_encoding():
    lacking = []
    folders = ("stemmap", "scripts", "examples")
    for path in (path for folder in folders for path in (ROOT / folder).rglob("*.py")):
        for call in ast.walk(ast.parse(path.read_text(encoding="utf-8"))):
            if isinstance(call, ast.Call):
                name, text = ast.unparse(call.func), ast.unparse(call)
                is_text = name.split(".")[-1] in ("read_text", "write_text", "open")
                marks = ("encoding=", "'utf-8'", "'rb'", "'wb'", "'xb'")
                is_safe = any(mark in text for mark in marks)
                if is_text and not is_safe and name not in ("os.open", "archive.open"):
                    lacking.append(f"{path.name}: {text}")
    assert lacking == []


@pytest.mark.parametrize(
    ("word", "typed"),
    [
        (r"C:\data\plot-1.csv", r"C:\data\plot-1.csv"),
        ("R&D.csv", '"R&D.csv"'),
        (">20", '">20"'),
        ("x=X(m)", '"x=X(m)"'),
        ("1,2", '"1,2"'),
        ("", '""'),
        ("my plots\\", '"my plots\\\\"'),
        ('dbh=DBH "', '"dbh=DBH """'),
    ],
)
def test_a_suggested_word_is_one_word_to_cmd_exe(word, typed):
    assert quoted_for_windows(word) == typed


@pytest.mark.parametrize(
    "words",
    [["estimate", SHEET], EVALUATE, ["describe", "bei"], ["plan", "bei"], ["study", "huang2026"]],
    ids=lambda words: words[0],
)
@pytest.mark.parametrize("fault", [errno.EACCES, errno.ENOSPC])
def test_a_folder_is_tried_before_any_work(command, tmp_path, monkeypatch, words, fault):
    for name in ("read_sheet", "plan", "study"):
        monkeypatch.setattr(stemmap, name, pytest.fail)
    monkeypatch.setattr("stemmap.io.census.reader.read_census", pytest.fail)
    monkeypatch.setattr(Path, "write_bytes", failing(fault))
    outcome = command(*words, "-o", tmp_path / "new" / "out")
    assert outcome.status == 2
    assert os.strerror(fault) in outcome.err
    assert list(tmp_path.iterdir()) == []


def test_a_locked_file_loses_neither_result(command, tmp_path, monkeypatch):
    out, rename = tmp_path / "out", Path.rename
    command(*EVALUATE, "--no-report", "-o", out)
    before = files(out)
    monkeypatch.setattr(
        Path,
        "rename",
        lambda a, b: (failing(errno.EACCES) if a == out / "species.csv" else rename)(a, b),
    )
    outcome = command(*EVALUATE, "--no-report", "--seed", "7", "-o", out)
    assert outcome.status == 2
    assert "species.csv" in outcome.err
    assert "out-2" in outcome.err
    assert files(out) == before
    assert stemmap.read_result(tmp_path / "out-2").run["seed"] == 7


def test_earlier_files_that_cannot_be_put_back_are_kept(command, tmp_path, monkeypatch):
    out, rename = tmp_path / "out", Path.rename
    command(*EVALUATE, "--no-report", "-o", out)
    before = files(out)
    monkeypatch.setattr(
        Path, "rename", lambda a, b: (failing(errno.EIO) if b.parent == out else rename)(a, b)
    )
    assert "out-2" in command(*EVALUATE, "--no-report", "--seed", "7", "-o", out).err
    assert files(out) | files(tmp_path / "out-2") == before
    assert stemmap.read_result(tmp_path / "out-3").run["seed"] == 7


def test_a_locked_single_file_keeps_its_replacement(tmp_path, monkeypatch):
    (tmp_path / "a.npz").write_bytes(b"old")
    monkeypatch.setattr(Path, "replace", failing(errno.EACCES))
    with (
        pytest.raises(stemmap.StemmapError, match=r"a-2\.npz"),
        new_file(tmp_path / "a.npz", True) as draft,
    ):
        draft.write_bytes(b"new")
    assert files(tmp_path) == {"a.npz": b"old", "a-2.npz": b"new"}


@pytest.mark.parametrize("fits", [True, False])
def test_results_for_a_small_disk_are_made_elsewhere(
    command, tmp_path, temporary, monkeypatch, fits
):
    (stick := tmp_path / "stick").mkdir()
    monkeypatch.setattr(
        shutil, "disk_usage", lambda path: SimpleNamespace(free=1e4 if path == stick else 1e10)
    )
    if not fits:
        rename = Path.rename
        monkeypatch.setattr(shutil, "copyfile", failing(errno.ENOSPC))
        monkeypatch.setattr(
            Path,
            "rename",
            lambda a, b: (failing(errno.EXDEV) if b.parent == stick else rename)(a, b),
        )
    outcome = command(*EVALUATE, "--no-report", "-o", stick / "out")
    [found] = (path.parent for path in tmp_path.rglob("run.json"))
    assert outcome.status == (0 if fits else 2)
    assert found.is_relative_to(stick if fits else temporary)
    assert str(found) in outcome.out + outcome.err
    assert len(stemmap.read_result(found).accuracy) == 2


@pytest.mark.parametrize("fault", [OSError(errno.ENOSPC, "No space left"), MemoryError()])
def test_the_tables_outlive_a_report_that_fails(command, tmp_path, monkeypatch, fault):
    def draw(results, folder, progress):
        (folder / "report.html").write_bytes(b"half")
        raise fault

    monkeypatch.setattr(writing, "_draw", draw)
    outcome = command(*EVALUATE, "-o", tmp_path)
    assert outcome.status == 2
    assert "their report could not be written" in outcome.err
    assert "report.html" not in files(tmp_path)
    assert len(stemmap.read_result(tmp_path).accuracy) == 2


@pytest.mark.skipif(os.name == "nt", reason="a closed pipe is another error there")
def test_results_are_written_though_nobody_reads_the_output(tmp_path):
    reading, writing_end = os.pipe()
    os.close(reading)
    words = [sys.executable, "-m", "stemmap", *EVALUATE, "--no-report", "-o", tmp_path]
    run = subprocess.run(words, stdout=writing_end, stderr=subprocess.PIPE)
    os.close(writing_end)
    assert run.returncode == 0, run.stderr
    assert "accuracy.csv" in files(tmp_path)


class FullDisk(io.RawIOBase):
    write = failing(errno.ENOSPC)

    def writable(self):
        return True

    def tell(self):
        return 0


def test_a_full_disk_under_a_pdf_is_seen_as_that(tmp_path, monkeypatch):
    usual_open = io.open

    def open_file(path, *arguments, **options):
        if str(path).endswith("map.pdf"):
            return io.BufferedWriter(FullDisk())
        return usual_open(path, *arguments, **options)

    monkeypatch.setattr("io.open", open_file)
    monkeypatch.setattr("builtins.open", open_file)
    with pytest.raises(OSError, match="No space"):
        style.save_figure(stemmap.figures.census_map(stemmap.read_census("bei")), tmp_path, "map")


def test_running_out_of_memory_is_explained(command, monkeypatch):
    monkeypatch.setattr(stemmap, "describe", lambda *_, **__: bytearray(2**60))
    outcome = command("describe", "bei")
    assert outcome.status == 2
    assert "ran out of memory" in outcome.err


def test_a_request_is_judged_by_the_machines_own_memory(monkeypatch):
    monkeypatch.setattr(memory.psutil, "virtual_memory", lambda: SimpleNamespace(total=2e9))
    memory.require_bytes(1e9, "This")
    with pytest.raises(stemmap.StemmapError, match="this machine has 2 GB"):
        memory.require_bytes(3e9, "This")


def test_thai_names_are_drawn(tmp_path):
    if not {"Loma", "Noto Sans Thai", "Leelawadee UI", "Thonburi"} & {
        *font_manager.get_font_names()
    }:
        pytest.skip("no Thai font")
    pines = stemmap.read_census("longleaf")
    named = stemmap.StemMap(pines.trees.assign(species=THAI), pines.window)
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always", stemmap.StemmapWarning)
        style.save_figure(stemmap.figures.species_maps(named), tmp_path, "thai")
    assert [str(one.message) for one in caught if "font" in str(one.message)] == []
