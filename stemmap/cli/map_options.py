"""The options that say how to read a map, declared once for every command that takes one.

@with_map_options
def describe(source: MapArgument, *, map_options: MapOptions, csv: bool = False) -> None:
    stem_map = map_options.load(source)
"""

import warnings
from dataclasses import dataclass
from typing import TYPE_CHECKING, Annotated

from stemmap.base.errors import StemmapWarning, warn
from stemmap.cli.console import note, progress_bar
from stemmap.cli.options import (
    argument,
    option,
)
from stemmap.cli.reading_options import FileOptions, with_options
from stemmap.io.presets import PRESETS
from stemmap.maps.bundled_maps import CREDITS

if TYPE_CHECKING:
    from stemmap.maps.stem_map import StemMap

MAP_HELP = f"A census file, or a bundled map: {', '.join(CREDITS)}."
WINDOW_HELP = "The plot's boundary: WIDTHxHEIGHT, X0,Y0,X1,Y1, circle:RADIUS, or a GIS or WKT file."

MapArgument = Annotated[str, argument("MAP", MAP_HELP)]


@dataclass(frozen=True)
class MapOptions(FileOptions):
    plot: Annotated[
        str | None,
        option("--plot", "NAME", f"Use a known plot's window and unit: {', '.join(PRESETS)}."),
    ] = None
    window: Annotated[str | None, option("--window", "SHAPE", WINDOW_HELP)] = None
    min_dbh: Annotated[
        float | None, option("--min-dbh", "CM", "Leave out trees thinner than this.")
    ] = None
    coordinate_unit: Annotated[
        str | None,
        option("--coordinate-unit", "UNIT", "The unit of its coordinates: m, ft, dm or cm.", "m"),
    ] = None
    quadrat_size: Annotated[
        float | None,
        option("--quadrat-size", "M", "A quadrat's side, if coordinates start again in each."),
    ] = None
    census: Annotated[
        str | None,
        option("--census", "N", "Which census of several: its number, name or year.", "the latest"),
    ] = None
    crs: Annotated[
        str | None,
        option("--crs", "CODE", "The coordinates' system, such as EPSG:4326, or local for metres."),
    ] = None
    name: Annotated[
        str | None, option("--name", "TEXT", "What to call the map in tables and figures.")
    ] = None

    def load(self, source: str) -> "StemMap":
        """Read the map, and print the account of its rows to standard error."""
        from stemmap.base.units import HECTARE
        from stemmap.io.census.reader import read_census

        # Held back, so that the warnings come last and are not lost above the account.
        with warnings.catch_warnings(), progress_bar() as progress:
            warnings.simplefilter("ignore", StemmapWarning)
            stem_map = read_census(source, **self.arguments(), progress=progress)
        if account := stem_map.account:
            window = "an inferred window" if account.window_inferred else "a window"
            hectares = stem_map.area / HECTARE
            note(f"{stem_map.name}: {account.summary()} in {window} of {hectares:.4g} ha.")
            for message in account.notes:
                note(f"  {message}", "dim")
            for message in account.warnings:
                warn(message)
        return stem_map


with_map_options = with_options("map_options", MapOptions)
