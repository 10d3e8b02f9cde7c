"""The plots that are known by name."""

from dataclasses import dataclass

from stemmap.base.errors import StemmapError, listing, suggestion
from stemmap.base.spelling import option_name


@dataclass(frozen=True)
class Preset:
    width: float
    height: float
    dbh_unit: str


PRESETS = {
    "bci": Preset(1000, 500, "mm"),
    "hsd": Preset(1000, 500, "cm"),
    "tts": Preset(500, 400, "cm"),
    "harvard": Preset(700, 500, "cm"),
    "scbi": Preset(400, 640, "mm"),
}


def find_preset(plot: str) -> Preset:
    if plot.lower() not in PRESETS:
        raise StemmapError(
            f'There is no preset for the plot "{plot}".{suggestion(plot, PRESETS)} '
            f"Choose from {listing(PRESETS)}, or give {option_name('window')}."
        )
    return PRESETS[plot.lower()]
