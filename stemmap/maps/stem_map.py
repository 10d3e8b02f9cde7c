"""A fully mapped plot."""

import os
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import geopandas as gpd
import numpy as np
import pandas as pd
import shapely
from numpy.typing import ArrayLike

from stemmap.base.errors import StemmapError, listing, suggestion
from stemmap.base.new_files import new_file
from stemmap.base.recipe import Recipe
from stemmap.base.shown import Shown
from stemmap.base.types import Floats
from stemmap.base.units import HECTARE, basal_area
from stemmap.maps.account import Account
from stemmap.maps.layers import write_layers
from stemmap.maps.polygons import check_window, inside

ALL_TREES = "all"
TREE_LAYER, WINDOW_LAYER = "trees", "window"
SAVED_BASAL_AREA = "basal_area_m2"


@dataclass(frozen=True, eq=False)
class StemMap(Shown):
    """Live trees, and the window they were censused in.

    Parameters
    ----------
    trees : GeoDataFrame
        A row for each tree: `species`, `dbh` (cm, of its thickest live stem), `geometry` (a point
        in metres) and `basal_area` (m², of all its live stems). Sizes are NaN where unknown. If
        there is no `basal_area`, it is added from `dbh`.
    window : Polygon or MultiPolygon
        The censused ground, in metres. Every tree has to stand in it.
    name : str
        What tables and figures call the map.
    account : Account, optional
        What became of the rows of the census.
    sha256 : str, optional
        The hash of the file that was read.
    left_out : DataFrame, optional
        The rows that are not trees of the map, under their numbers in the file: `reason` (a field
        of `Account`), and `x` and `y` in metres for those of this census that have a position.

    Examples
    --------
    >>> import shapely
    >>> from stemmap import StemMap
    >>> pair = StemMap.from_arrays([2, 7], [3, 4], shapely.box(0, 0, 10, 10), dbh=[20, 40])
    >>> pair.trees["basal_area"].round(4).tolist()
    [0.0314, 0.1257]
    """

    trees: gpd.GeoDataFrame
    window: shapely.Polygon | shapely.MultiPolygon
    name: str = "map"
    account: Account | None = None
    sha256: str | None = None
    left_out: pd.DataFrame | None = None

    def __post_init__(self) -> None:
        check_window(self.window)
        _check_trees(self.trees)
        if "basal_area" not in self.trees:
            areas = basal_area(pd.to_numeric(self.trees.get("dbh", np.nan), errors="coerce"))
            object.__setattr__(self, "trees", self.trees.assign(basal_area=areas))
        if outside := int((~inside(self.window, self.coordinates())).sum()):
            raise StemmapError(
                f"{outside:,} of the {len(self.trees):,} trees stand outside the window. "
                "`read_census` leaves such trees out and counts them."
            )

    def __repr__(self) -> str:
        return (
            f"<StemMap {self.name}: {len(self.trees):,} trees of "
            f"{self.trees['species'].nunique():,} species in {self.area / HECTARE:.4g} ha>"
        )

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
        """A map of live trees, from their coordinates.

        Parameters
        ----------
        x, y : array_like
            In metres.
        window : Polygon or MultiPolygon
            The censused ground, in metres. Every tree has to stand in it.
        species : str or array_like
            A name for each tree, or one for all.
        dbh : float or array_like
            Diameters in cm, NaN where unknown.
        name : str
            What tables and figures call the map.

        Returns
        -------
        StemMap

        Examples
        --------
        >>> import shapely, stemmap
        >>> square = shapely.box(0, 0, 10, 10)
        >>> pair = stemmap.StemMap.from_arrays([2, 7], [3, 4], square, species=["oak", "ash"])
        >>> pair
        <StemMap map: 2 trees of 2 species in 0.01 ha>
        """
        # Arrays, so that a pandas column is taken in its order and not aligned by its index.
        species, dbh = np.asarray(species, object), np.asarray(dbh, float)
        shapes = {np.shape(x), np.shape(y), *(a.shape for a in (species, dbh) if a.ndim)}
        if len(shapes) > 1 or np.ndim(x) != 1:
            raise StemmapError("x, y, species and dbh must each have one value for every tree.")
        trees = gpd.GeoDataFrame(geometry=gpd.points_from_xy(x, y))
        trees.insert(0, "species", species if species.ndim else species.item())
        trees.insert(1, "dbh", dbh if dbh.ndim else dbh.item())
        return cls(trees, window, name)

    @property
    def recipe(self) -> Recipe | None:
        """How the census was read, if the map comes from one."""
        text = self.account and self.account.recipe
        return Recipe.from_text(text) if text else None

    @property
    def area(self) -> float:
        """The window's area in m²."""
        return float(self.window.area)

    def coordinates(self) -> Floats:
        """The positions of all the trees.

        Returns
        -------
        ndarray
            A row of x and y in metres for each, in the order of `trees`.

        Examples
        --------
        >>> import stemmap
        >>> stemmap.read_census("longleaf").coordinates().shape
        (584, 2)
        """
        return shapely.get_coordinates(self.trees.geometry.values)

    def by_species(self) -> dict[str, Floats]:
        """The positions of each species' trees.

        Returns
        -------
        dict of ndarray
            Rows of x and y in metres, under the species' names in alphabetical order.

        Examples
        --------
        >>> import stemmap
        >>> lansing = stemmap.read_census("lansing")
        >>> lansing.by_species()["maple"].shape
        (514, 2)
        """
        xy = self.coordinates()
        rows = self.trees.groupby("species", observed=True).indices
        return {str(species): xy[rows[species]] for species in sorted(rows)}

    def to_geopackage(self, path: str | os.PathLike[str], *, overwrite: bool = False) -> None:
        """Write the layers "trees" and "window", which `read_census` reads back as this map.

        Parameters
        ----------
        path : str or path
            A file name that ends in .gpkg.
        overwrite : bool
            Whether a file of that name may be replaced.

        Examples
        --------
        >>> import stemmap
        >>> stemmap.read_census("longleaf").to_geopackage("pines.gpkg")
        >>> stemmap.read_census("pines.gpkg")
        <StemMap pines.gpkg: 584 trees of 1 species in 4 ha>
        """
        if Path(path).suffix.lower() != ".gpkg":
            raise StemmapError(f"{path}: the name of a GeoPackage must end in .gpkg.")
        trees = self.trees.rename(columns={"dbh": "dbh_cm", "basal_area": SAVED_BASAL_AREA})
        window = gpd.GeoDataFrame(geometry=[self.window], crs=trees.crs)
        with new_file(Path(path), overwrite) as draft:
            write_layers({TREE_LAYER: trees, WINDOW_LAYER: window}, draft)

    def to_pointpats(self, species: str | None = None) -> Any:
        """The trees in their window, for PySAL.

        Parameters
        ----------
        species : str, optional
            By default all trees.

        Returns
        -------
        pointpats.PointPattern
            In metres.

        Examples
        --------
        >>> import stemmap
        >>> stemmap.read_census("lansing").to_pointpats("maple").n
        514
        """
        from pointpats import PointPattern, Window

        parts = shapely.get_parts(self.window)
        outlines = [list(part.exterior.coords) for part in parts]
        holes = [list(ring.coords) for part in parts for ring in part.interiors]
        xy = self.coordinates() if species is None else named_species(self, [species])[species]
        return PointPattern(xy, window=Window(outlines, holes))


def named_species(stem_map: StemMap, names: list[str]) -> dict[str, Floats]:
    """The part of `by_species` that a user asked for, all of which has to exist."""
    trees = stem_map.by_species()
    for name in names:
        if name not in trees:
            raise StemmapError(
                f'{stem_map.name} has no species "{name}".{suggestion(name, trees)} '
                f"It has {listing(trees)}."
            )
    return {name: xy for name, xy in trees.items() if name in names}


def _check_trees(trees: gpd.GeoDataFrame) -> None:
    if not isinstance(trees, gpd.GeoDataFrame) or "species" not in trees:
        raise StemmapError(
            'The trees must be a GeoDataFrame with a column "species". '
            "`read_census` makes a map of any other table."
        )
    if trees["species"].isna().any():
        raise StemmapError('Some trees have no species. Give them a name such as "unknown".')
    points = trees.geometry.values
    xy = shapely.get_coordinates(points)
    all_points = (shapely.get_type_id(points) == shapely.GeometryType.POINT).all()
    if not (all_points and len(xy) == len(trees) and np.isfinite(xy).all()):
        raise StemmapError("Every tree must be one point with finite coordinates.")
    if trees.crs and trees.crs.axis_info[0].unit_name not in ("metre", "meter", "Meter"):
        raise StemmapError(
            f"The trees' coordinates are in units of one {trees.crs.axis_info[0].unit_name}, "
            "not in metres. `read_census` converts them."
        )
