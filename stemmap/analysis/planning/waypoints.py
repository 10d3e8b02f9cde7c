"""Where in a stand the points of a planned survey go."""

import math
from dataclasses import replace

import geopandas as gpd
import numpy as np
import shapely
from pyproj import CRS

from stemmap.base.types import Floats
from stemmap.base.units import HECTARE
from stemmap.io.projection import WGS84, transform
from stemmap.io.windows import Window
from stemmap.survey.design import Design
from stemmap.survey.ground import Ground
from stemmap.survey.placement import place_points


def whereabouts(stand: Window) -> str:
    """The area and any place on the globe, in which a wrong unit or swapped axes show.

    >>> whereabouts(Window(shapely.box(0, 0, 410, 300)))
    '12.3 ha'
    """
    ground = stand.in_metres()
    hectares = ground.polygon.area / HECTARE
    area = f"{hectares:.3g} ha" if hectares < 100 else f"{hectares:,.0f} ha"
    if ground.crs is None or ground.crs.is_engineering:
        return area
    centre = shapely.get_coordinates(ground.polygon.centroid)
    [[east, north]] = transform(centre, ground.crs, CRS(WGS84), "the window")
    latitude = f"{abs(north):.2f}°{'S' if north < 0 else 'N'}"
    return f"{area}, centred on {latitude} {abs(east):.2f}°{'W' if east < 0 else 'E'}"


def points_region(stand: Window, design: Design) -> shapely.Geometry:
    """In metres. A real stand has no copies to search over, so its shape is free."""
    return Ground.of(stand.in_metres().polygon, replace(design, buffer=design.margin)).region()


def waypoints(stand: Window, design: Design, seed: int) -> gpd.GeoDataFrame:
    """Numbered in an order to walk them in, in the coordinates that the boundary came in."""
    region = points_region(stand, design)
    [xy] = place_points(region, design.placement, design.points, 1, np.random.default_rng(seed))
    xy = xy[_to_and_fro(xy, region.area)]
    points = gpd.GeoDataFrame(
        {"point": np.arange(1, len(xy) + 1)}, geometry=shapely.points(xy), crs=stand.in_metres().crs
    )
    return points if stand.crs is None else points.to_crs(stand.crs)


def _to_and_fro(xy: Floats, area: float) -> np.ndarray:
    # Lanes √3 spacings wide give the shortest such walk through scattered points.
    lane = (xy[:, 1] - xy[:, 1].min()) // math.sqrt(3 * area / len(xy))
    return np.lexsort((np.where(lane % 2, -xy[:, 0], xy[:, 0]), lane))
