"""Writing a file whole or not at all, and keeping finished work that cannot take its place."""

import shutil
import uuid
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from itertools import count
from pathlib import Path
from tempfile import gettempdir

from stemmap.base.errors import StemmapError
from stemmap.base.spelling import option_name

SCRATCH = ".stemmap-partial-"


@contextmanager
def scratch_folder(home: Path) -> Iterator[Path]:
    # Not by tempfile, which on Windows tries a read-only folder without end.
    scratch = home / f"{SCRATCH}{uuid.uuid4().hex[:8]}"
    scratch.mkdir()
    try:
        yield scratch
    finally:
        shutil.rmtree(scratch, ignore_errors=True)


def try_writing(home: Path) -> None:
    """Raise OSError unless a folder takes a new file. Permissions alone do not tell."""
    with scratch_folder(home) as scratch:
        (scratch / "probe").write_bytes(bytes(4096))


def set_aside(finished: Path, wanted: Path) -> Path | None:
    """Move a file or folder to a free name beside `wanted`, or else among the temporary files."""
    wanted = wanted.resolve()
    stem, ending = (wanted.name, "") if finished.is_dir() else (wanted.stem, wanted.suffix)
    with suppress(OSError):
        names = (wanted.parent / f"{stem}-{number}{ending}" for number in count(2))
        return finished.rename(next(name for name in names if not name.exists()))
    with suppress(OSError):
        home = Path(gettempdir(), f"stemmap-{uuid.uuid4().hex[:8]}")
        home.mkdir(0o700)
        return Path(shutil.move(finished, home / wanted.name))
    return None


def cause_of(error: Exception) -> str:
    return str(getattr(error, "strerror", None) or error).rstrip(".")


@contextmanager
def new_file(path: Path, overwrite: bool) -> Iterator[Path]:
    """A draft to write to, which takes the place of `path` once it is complete."""
    kept = None
    try:
        if path.exists() and not (overwrite and path.is_file()):
            raise StemmapError(
                f"{path} already exists. Choose another name, "
                f"or add {option_name('overwrite', True)}."
            )
        path.parent.mkdir(parents=True, exist_ok=True)
        try_writing(path.parent)
        with scratch_folder(path.parent) as scratch:
            draft = scratch / path.name
            yield draft
            try:
                draft.replace(path)
            except OSError:
                kept = set_aside(draft, path)
                raise
    except OSError as error:
        instead = f" The new file is {kept}" if kept else ""
        raise StemmapError(f"{path} cannot be written: {cause_of(error)}.{instead}") from None
