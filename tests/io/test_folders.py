import errno
import json
from pathlib import Path

import pytest

from stemmap import StemmapError
from stemmap.io.folders import read_run, staged_folder, updated_folder


def write(folder, files, kind="evaluate"):
    with staged_folder(folder, kind, {}) as stage:
        for name, text in files.items():
            (stage / name).parent.mkdir(exist_ok=True)
            (stage / name).write_text(text)


def contents(folder):
    paths = folder.rglob("*")
    return {p.relative_to(folder).as_posix(): p.is_file() and p.read_text() for p in paths}


def test_a_new_run_replaces_the_last_and_keeps_the_users_own_files(tmp_path):
    write(tmp_path, {"a.csv": "old", "gone/b.png": "old", "figures/c.png": "old"})
    (tmp_path / "figures" / "mine.R").write_text("mine")
    write(tmp_path, {"a.csv": "new"})
    found = contents(tmp_path)
    assert json.loads(found.pop("run.json"))["files"] == ["a.csv"]
    assert found == {"a.csv": "new", "figures": False, "figures/mine.R": "mine"}


@pytest.mark.parametrize("earlier", [False, True])
@pytest.mark.parametrize("fault", [KeyboardInterrupt(), OSError(errno.ENOSPC, "No space left")])
def test_a_run_that_stops_while_writing_leaves_no_trace(tmp_path, earlier, fault):
    output = tmp_path / "results" / "out"
    if earlier:
        write(output, {"a.csv": "old"})
    before = contents(tmp_path)

    def write_and_stop():
        with staged_folder(output, "evaluate", {}) as stage:
            (stage / "a.csv").write_text("half")
            raise fault

    with pytest.raises(StemmapError if isinstance(fault, OSError) else KeyboardInterrupt):
        write_and_stop()
    assert contents(tmp_path) == before


@pytest.mark.parametrize("failing", range(6))
def test_a_fault_at_any_move_brings_the_old_result_back(tmp_path, monkeypatch, failing):
    write(tmp_path, {"a.csv": "old", "b.csv": "old"})
    before, moves, rename = contents(tmp_path), iter(range(99)), Path.rename

    def unreliable(source, target):
        if next(moves) == failing:
            raise OSError(errno.ENOSPC, "No space left on device")
        return rename(source, target)

    monkeypatch.setattr(Path, "rename", unreliable)
    with pytest.raises(StemmapError, match="No space left"):
        write(tmp_path, {"a.csv": "new", "c.csv": "new"})
    assert contents(tmp_path) == before


@pytest.mark.parametrize(
    "files",
    [{"thesis.tex": "mine"}, {"run.json": '{"epochs": 3}'}, {"run.json": "[1"}, {"run.json": "[]"}],
)
def test_someone_elses_folder_is_left_alone(tmp_path, files):
    for name, text in files.items():
        (tmp_path / name).write_text(text)
    with pytest.raises(StemmapError, match="not a stemmap result"):
        write(tmp_path, {"a.csv": "new"})
    assert contents(tmp_path) == files


def test_another_commands_output_is_left_alone(tmp_path):
    write(tmp_path, {"a.csv": "old"}, kind="study")
    with pytest.raises(StemmapError, match='output of "study"'):
        write(tmp_path, {"a.csv": "new"})


def test_a_users_file_with_the_name_of_a_new_one_is_not_overwritten(tmp_path):
    write(tmp_path, {"a.csv": "old"})
    (tmp_path / "report.html").write_text("mine")
    before = contents(tmp_path)
    with pytest.raises(StemmapError, match=r"report\.html"):
        write(tmp_path, {"a.csv": "new", "report.html": "new"})
    assert contents(tmp_path) == before


def test_an_edited_file_list_cannot_reach_outside_the_folder(tmp_path):
    output = tmp_path / "out"
    write(output, {})
    (tmp_path / "mine.txt").write_text("mine")
    run = read_run(output, "evaluate") | {"files": ["../mine.txt", str(tmp_path / "mine.txt")]}
    (output / "run.json").write_text(json.dumps(run))
    write(output, {})
    assert (tmp_path / "mine.txt").read_text() == "mine"


def test_an_update_touches_only_what_is_outdated(tmp_path):
    write(tmp_path, {"a.csv": "table", "figures/old.png": "old"})
    with updated_folder(tmp_path, "evaluate", ("figures/", "report.html")) as stage:
        (stage / "report.html").write_text("new")
    assert read_run(tmp_path, "evaluate")["files"] == ["a.csv", "report.html"]
    assert set(contents(tmp_path)) == {"a.csv", "report.html", "run.json"}


def test_a_later_format_asks_for_an_upgrade(tmp_path):
    write(tmp_path, {})
    run = read_run(tmp_path, "evaluate") | {"format_version": 99}
    (tmp_path / "run.json").write_text(json.dumps(run))
    with pytest.raises(StemmapError, match="Upgrade"):
        read_run(tmp_path, "evaluate")
