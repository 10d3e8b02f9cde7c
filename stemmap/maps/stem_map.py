"""A fully mapped plot."""

from dataclasses import dataclass

import geopandas as gpd
import numpy as np
import shapely
from numpy.typing import ArrayLike

from stemmap.base.types import Floats
from stemmap.maps.account import Account

ALL_TREES = "all"


@dataclass(frozen=True, eq=False)
class StemMap:
    """Live trees (species, dbh in cm, geometry in metres) and the window they were censused in."""

    trees: gpd.GeoDataFrame
    window: shapely.Polygon | shapely.MultiPolygon
    name: str = "map"
    account: Account | None = None
    sha256: str | None = None

    @classmethod
    def from_arrays(
        cls,
        x: ArrayLike,
        y: ArrayLike,
        window: shapely.Polygon | shapely.MultiPolygon,
        *,
        species: ArrayLike = ALL_TREES,
        dbh: ArrayLike = np.nan,
        name: str = "map",
    ) -> "StemMap":
        trees = gpd.GeoDataFrame(geometry=gpd.points_from_xy(x, y))
        trees.insert(0, "species", species)
        trees.insert(1, "dbh", dbh)
        return cls(trees, window, name)

    @property
    def area(self) -> float:
        """The window's area in m²."""
        return float(self.window.area)

    def coordinates(self) -> Floats:
        """x and y of every tree, one row each."""
        return shapely.get_coordinates(self.trees.geometry.values)

    def by_species(self) -> dict[str, Floats]:
        """The coordinates of each species, in alphabetical order."""
        xy = self.coordinates()
        rows = self.trees.groupby("species", observed=True).indices
        return {str(species): xy[rows[species]] for species in sorted(rows)}
