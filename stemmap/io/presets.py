"""The plots that `--plot` knows."""

from dataclasses import dataclass

from stemmap.base.errors import StemmapError, listing, suggestion


@dataclass(frozen=True)
class Preset:
    width: float
    height: float
    dbh_unit: str


PRESETS = {
    "bci": Preset(1000, 500, "mm"),
    # No file of this plot is public, so its unit is ForestGEO's usual one.
    "hsd": Preset(1000, 500, "mm"),
    "tts": Preset(500, 400, "cm"),
    "harvard": Preset(700, 500, "cm"),
    "scbi": Preset(400, 640, "mm"),
}


def find_preset(plot: str) -> Preset:
    if plot.lower() not in PRESETS:
        raise StemmapError(
            f'There is no preset for the plot "{plot}".{suggestion(plot, PRESETS)} '
            f"Choose from {listing(PRESETS)}, or give --window."
        )
    return PRESETS[plot.lower()]
