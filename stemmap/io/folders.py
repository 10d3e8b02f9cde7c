"""Output folders, which are written whole or not at all and never over someone else's files."""

import json
import shutil
from collections.abc import Iterable, Iterator, Mapping
from contextlib import ExitStack, contextmanager, suppress
from pathlib import Path
from tempfile import TemporaryDirectory, gettempdir
from typing import Any

from stemmap.base.errors import StemmapError, listing
from stemmap.base.new_files import SCRATCH, cause_of, scratch_folder, set_aside, try_writing
from stemmap.base.recipe import RECIPE_FILE
from stemmap.base.version import package_version

FORMAT_VERSION = 2
RUN_FILE = "run.json"
_CLUTTER = (SCRATCH, ".DS_Store", "Thumbs.db", "desktop.ini")
# With fewer bytes free than this, a disk may fill before a folder is complete.
_AMPLE_ROOM = 1e9


def run_record(kind: str, details: Mapping[str, Any]) -> dict[str, Any]:
    """The contents of run.json. `kind` names the command that writes such folders."""
    own = {"program": "stemmap", "format_version": FORMAT_VERSION, "kind": kind}
    return {**own, "package_version": package_version(), **details, **own}


def read_run(folder: Path, kind: str) -> dict[str, Any]:
    path = folder / RUN_FILE
    if not path.is_file():
        cause = f"it has no {RUN_FILE}" if folder.is_dir() else "there is no such folder"
        raise StemmapError(f"{folder} is not a stemmap result: {cause}.")
    try:
        run = json.loads(path.read_text(encoding="utf-8-sig"))
    except (OSError, ValueError) as error:
        raise StemmapError(f"{folder} is not a stemmap result: {RUN_FILE}: {error}.") from None
    if not isinstance(run, dict) or run.get("program") != "stemmap":
        raise StemmapError(
            f"{folder} is not a stemmap result: its {RUN_FILE} is another program's."
        )
    if run.get("format_version") not in range(1, FORMAT_VERSION + 1):
        raise StemmapError(
            f"{folder} has format version {run.get('format_version')}, and this stemmap reads up "
            f"to {FORMAT_VERSION}. Upgrade stemmap."
        )
    if run.get("kind") != kind:
        raise StemmapError(f'{folder} holds the output of "{run.get("kind")}", not of "{kind}".')
    return run


def check_output(output: Path, kind: str) -> list[str]:
    """Before the work: refuse a folder that cannot be written, or list what a run would replace."""
    earlier = _files_to_replace(output, kind)
    with _explaining_errors(output):
        try_writing(_nearest_existing(output))
    return earlier


def _files_to_replace(output: Path, kind: str) -> list[str]:
    with _explaining_errors(output):
        if not output.exists():
            return []
        if not output.is_dir():
            raise StemmapError(f"{output} is a file. Name a folder for the output.")
        if all(path.name.startswith(_CLUTTER) for path in output.iterdir()):
            return []
    try:
        return _own_files(output, read_run(output, kind))
    except StemmapError as error:
        raise StemmapError(f"{error} It was left as it is: name a new or empty folder.") from None


@contextmanager
def staged_folder(output: Path, kind: str, details: Mapping[str, Any]) -> Iterator[Path]:
    """Yield a scratch folder whose files, with a run.json, replace those of an earlier run.

    A recipe among the details gets a file of its own. If the files are complete and cannot be
    moved in, the error says where they were kept.
    """
    earlier = _files_to_replace(output, kind)
    with _staging_folder(output) as stage:
        yield stage
        # A map's recipe travels in its account.
        if recipe := details.get("recipe") or (details.get("account") or {}).get("recipe"):
            (stage / RECIPE_FILE).write_text(recipe, encoding="utf-8", newline="")
        _write_run(stage, run_record(kind, details), _list_files(stage))
        try:
            with _explaining_errors(output):
                _move_in(stage, output, earlier)
        except StemmapError as error:
            if kept := set_aside(stage, output):
                raise StemmapError(f"{error} The new results were saved in {kept}") from None
            raise


@contextmanager
def updated_folder(folder: Path, kind: str, outdated: tuple[str, ...]) -> Iterator[Path]:
    """Like `staged_folder`, but only files whose paths start with one of `outdated` go."""
    run = read_run(folder, kind)
    earlier = _own_files(folder, run)
    going = [name for name in earlier if name == RUN_FILE or name.startswith(outdated)]
    with _staging_folder(folder) as stage:
        yield stage
        _write_run(stage, run, ({*earlier} - {*going}) | {*_list_files(stage)})
        _move_in(stage, folder, going)


def _own_files(folder: Path, run: Mapping[str, Any]) -> list[str]:
    # Only names that are really inside the folder, whatever an edited run.json lists.
    listed = set(map(str, run.get("files", ())))
    return [
        RUN_FILE,
        *(name for name in _list_files(folder) if name in listed and name != RUN_FILE),
    ]


def _list_files(folder: Path) -> list[str]:
    return sorted(p.relative_to(folder).as_posix() for p in folder.rglob("*") if p.is_file())


def _write_run(stage: Path, run: Mapping[str, Any], files: Iterable[str]) -> None:
    record = {**run, "files": sorted(files)}
    text = json.dumps(record, indent=2, ensure_ascii=False, allow_nan=False, default=_as_json_value)
    (stage / RUN_FILE).write_text(text + "\n", encoding="utf-8")


def _as_json_value(value: Any) -> Any:
    return value.tolist() if hasattr(value, "tolist") else str(value)


@contextmanager
def _explaining_errors(output: Path) -> Iterator[None]:
    try:
        yield
    except OSError as error:
        raise StemmapError(
            f"Could not write {output}: {cause_of(error)}. Nothing was changed."
        ) from None


def _nearest_existing(output: Path) -> Path:
    """The folder itself, or the nearest above it that exists."""
    return next(path for path in (output, *output.absolute().parents) if path.exists())


@contextmanager
def _staging_folder(output: Path) -> Iterator[Path]:
    """On the output's own disk, unless the temporary files have a better chance."""
    with _explaining_errors(output), ExitStack() as stack:
        scratch = None
        with suppress(OSError):
            free = shutil.disk_usage(home := _nearest_existing(output)).free
            if free > _AMPLE_ROOM or 2 * free >= shutil.disk_usage(gettempdir()).free:
                scratch = stack.enter_context(scratch_folder(home))
        scratch = scratch or Path(stack.enter_context(TemporaryDirectory(prefix="stemmap-")))
        (scratch / "new").mkdir()
        yield scratch / "new"


def _move_in(stage: Path, output: Path, going: list[str]) -> None:
    with scratch_folder(_nearest_existing(output)) as scratch:
        if stage.parents[1] != scratch.parent:
            for name in _list_files(stage):
                (scratch / "new" / name).parent.mkdir(parents=True, exist_ok=True)
                shutil.copyfile(stage / name, scratch / "new" / name)
            stage = scratch / "new"
        if output.exists():
            _replace_files(stage, output, going, scratch / "old")
        else:
            output.parent.mkdir(parents=True, exist_ok=True)
            stage.rename(output)


def _replace_files(stage: Path, output: Path, going: list[str], old: Path) -> None:
    # run.json leaves first and arrives last, so a mixture of two runs never opens as a result.
    coming = sorted(_list_files(stage), key=lambda name: name == RUN_FILE)
    if foreign := [name for name in coming if name not in going and (output / name).exists()]:
        raise StemmapError(
            f"{output} holds {listing(foreign)}, which stemmap did not write and will not "
            "overwrite. Move that away, or name another folder."
        )
    moves = [(name, output, old) for name in going] + [(name, stage, output) for name in coming]
    begun = []
    try:
        for name, source, target in moves:
            with _explaining_errors(output / name):
                (target / name).parent.mkdir(parents=True, exist_ok=True)
                begun.append((source / name, target / name))
                (source / name).rename(target / name)
    except BaseException:
        _undo_moves(begun, output, old)
        raise
    for emptied in sorted({up for name in going for up in Path(name).parents[:-1]}, reverse=True):
        with suppress(OSError):
            (output / emptied).rmdir()


def _undo_moves(moves: list[tuple[Path, Path]], output: Path, old: Path) -> None:
    try:
        for source, target in reversed(moves):
            if not source.exists():
                target.rename(source)
    except OSError as error:
        raise StemmapError(
            f"Could not write {output}, or put its earlier files back: {cause_of(error)}. "
            f"Those that it lacks are in {set_aside(old, output)}."
        ) from None
