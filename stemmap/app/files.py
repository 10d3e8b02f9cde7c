"""The files that the app may read. The page knows each by a key, and never by a path."""

import re
import secrets
import shutil
from collections.abc import AsyncIterable
from pathlib import Path

from stemmap.base.errors import StemmapError
from stemmap.maps.bundled_maps import CREDITS

MEGABYTES = 200
MOST_BYTES = MEGABYTES * 1_000_000
TOO_LARGE = f"The app takes files of up to {MEGABYTES} MB. Zip this one, or use the command."
EXAMPLE_SHEETS = {
    "two-sites.csv": "A tidy sheet of two sites, with species and diameters",
    "untidy.csv": "A sheet with a crew's slips, to try the questions on",
}
_LONGEST_NAME = 200
_DEVICE = re.compile(r"(con|prn|aux|nul|com\d|lpt\d)(\.|$)", re.IGNORECASE)


class TooLargeError(Exception):
    pass


class Files:
    def __init__(self, folder: Path, given: str | None) -> None:
        """`given` is the file or bundled map that was named on the command line."""
        self._folder = folder / "uploads"
        examples = Path(__file__).with_name("examples")
        self._sources = {name: str(examples / name) for name in EXAMPLE_SHEETS}
        self._sources |= {name: name for name in CREDITS}
        self.given = None if given is None else self._add_given(given)

    def _add_given(self, given: str) -> dict[str, str]:
        path = Path(given).expanduser()
        if path.is_file():
            return self._add(path.absolute())
        if given in CREDITS:
            return {"key": given, "name": given}
        raise StemmapError(f"There is no file {given}. Leave it out to choose one in the browser.")

    def _add(self, path: Path) -> dict[str, str]:
        key = secrets.token_hex(16)
        self._sources[key] = str(path)
        return {"key": key, "name": path.name}

    def source(self, key: object) -> str | None:
        """A path, or the name of a bundled map."""
        return self._sources.get(key) if isinstance(key, str) else None

    async def receive(self, name: str, chunks: AsyncIterable[bytes]) -> dict[str, str]:
        """Keep an upload under its own name, which reports show, in a folder of its own."""
        folder = self._folder / secrets.token_hex(8)
        folder.mkdir(parents=True)
        path = folder / plain_name(name)
        try:
            with path.open("xb") as file:
                async for chunk in chunks:
                    if file.tell() + len(chunk) > MOST_BYTES:
                        raise TooLargeError
                    file.write(chunk)
        except BaseException:
            shutil.rmtree(folder, ignore_errors=True)
            raise
        return self._add(path)


def plain_name(name: str) -> str:
    r"""A name that is one ordinary file on every system.

    >>> plain_name("../../Forêt 1.csv"), plain_name("C:\\plots\\a?.csv"), plain_name("..")
    ('Forêt 1.csv', 'a_.csv', 'upload')
    """
    name = re.split(r"[/\\]", name)[-1]
    name = re.sub(r'[\x00-\x1f<>:"|?*]', "_", name)
    name = name.encode(errors="replace")[-_LONGEST_NAME:].decode(errors="ignore").strip(". ")
    if _DEVICE.match(name):
        return f"_{name}"
    return name or "upload"
