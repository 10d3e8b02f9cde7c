"""Writing a file whole or not at all."""

from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from tempfile import TemporaryDirectory

from stemmap.base.errors import StemmapError
from stemmap.base.spelling import spelled


@contextmanager
def new_file(path: Path, overwrite: bool) -> Iterator[Path]:
    """A draft to write to, which takes the place of `path` once it is complete."""
    from pyogrio.errors import DataLayerError, DataSourceError

    try:
        if path.exists() and not (overwrite and path.is_file()):
            raise StemmapError(
                f"{path} already exists. Choose another name, or add {spelled('overwrite', True)}."
            )
        path.parent.mkdir(parents=True, exist_ok=True)
        with TemporaryDirectory(prefix=".stemmap-", dir=path.parent) as folder:
            draft = Path(folder, path.name)
            yield draft
            draft.replace(path)
    except (OSError, DataLayerError, DataSourceError) as error:
        cause = getattr(error, "strerror", None) or error
        raise StemmapError(f"{path} cannot be written: {cause}.") from None
