"""The map that a command takes, and the options that say how to read it."""

import warnings
from typing import TYPE_CHECKING, Annotated

from stemmap.base.errors import StemmapWarning, warn
from stemmap.base.reading_options import EVERY_OPTION
from stemmap.cli.console import note, progress_bar
from stemmap.cli.options import argument
from stemmap.cli.reading_options import ReadingOptions, with_options
from stemmap.maps.bundled_maps import CREDITS

if TYPE_CHECKING:
    from stemmap.maps.stem_map import StemMap

MAP_HELP = f"A census file, or a bundled map: {', '.join(CREDITS)}."
WINDOW_HELP = EVERY_OPTION["window"].help

MapArgument = Annotated[str, argument("MAP", MAP_HELP)]

with_map_options = with_options("map_options", "census")


def load_map(source: str, options: ReadingOptions) -> "StemMap":
    """Read the map, and print the account of its rows to standard error."""
    from stemmap.base.units import HECTARE
    from stemmap.io.census.reader import read_census

    # Held back, so that the warnings come last and are not lost above the account.
    with warnings.catch_warnings(), progress_bar() as progress:
        warnings.simplefilter("ignore", StemmapWarning)
        stem_map = read_census(source, **options, progress=progress)
    if account := stem_map.account:
        window = "an inferred window" if account.window_inferred else "a window"
        hectares = stem_map.area / HECTARE
        note(f"{stem_map.name}: {account.summary()} in {window} of {hectares:.4g} ha.")
        for message in account.notes:
            note(f"  {message}", "dim")
        for message in account.warnings:
            warn(message)
    return stem_map
