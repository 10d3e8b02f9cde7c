"""What a job is given."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from stemmap.base.types import Progress

Outcome = dict[str, Any]


@dataclass(frozen=True)
class Task:
    # By use: "file" is the sheet or census, and others are named after their controls.
    files: Mapping[str, str]
    # How the file is read, as `reading.py` last gave it to the page.
    recipe: str
    form: Mapping[str, Any]
    # Where results are written, and where the page then finds them.
    folder: Path
    address: str
    progress: Progress
    # Shows a sentence under the progress bar, while the job goes on.
    tell: Callable[[str], None]
