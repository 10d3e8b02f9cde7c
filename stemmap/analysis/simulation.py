"""Stem maps of a known pattern."""

import math
from collections.abc import Callable
from numbers import Integral

import geopandas as gpd
import numpy as np

from stemmap.base.errors import StemmapError, listing, suggestion, warn
from stemmap.base.spelling import option_name
from stemmap.base.types import Floats
from stemmap.base.units import HECTARE
from stemmap.io.windows import WindowSource, read_window
from stemmap.maps import processes
from stemmap.maps.stem_map import StemMap

_CLUSTERS = {"cluster_size": 10.0, "cluster_scale": 5.0}
_PROCESSES: dict[str, tuple[Callable[..., Floats], dict[str, float]]] = {
    "poisson": (processes.poisson, {}),
    "thomas": (processes.thomas, _CLUSTERS),
    "matern": (processes.matern, _CLUSTERS),
    "regular": (processes.regular, {"jitter": 0.5}),
}


def simulate(
    process: str,
    *,
    density: float,
    window: WindowSource,
    cluster_size: float | None = None,
    cluster_scale: float | None = None,
    jitter: float | None = None,
    seed: int = 0,
    name: str | None = None,
) -> StemMap:
    """A map of one species in a known pattern. The species is named after the process.

    Parameters
    ----------
    process : {"poisson", "thomas", "matern", "regular"}
        Random, in normal clusters, in round clusters, or on a square lattice.
    density : float
        The expected trees per hectare. The number on any one map varies.
    window : tuple, polygon, str or path
        (width, height) in metres, or anything else that `read_census` takes.
    cluster_size : float, optional
        The mean trees in a cluster. By default 10.
    cluster_scale : float, optional
        In metres, the standard deviation of a Thomas cluster along each axis, or the radius of a
        Matérn one. By default 5.
    jitter : float, optional
        A tree of the lattice stands anywhere in a square of so many spacings. By default 0.5, and 0
        is a plantation.
    seed : int
        The same seed gives the same map.
    name : str, optional
        What tables and figures call the map. By default the process.

    Returns
    -------
    StemMap
        Its trees have no diameters.

    Examples
    --------
    >>> import stemmap
    >>> len(stemmap.simulate("regular", density=100, window=(100, 100), jitter=0).trees)
    100
    """
    if process not in _PROCESSES:
        raise StemmapError(
            f'There is no process "{process}".{suggestion(process, _PROCESSES)} '
            f"Choose from {listing(_PROCESSES)}."
        )
    draw, defaults = _PROCESSES[process]
    options = {"cluster_size": cluster_size, "cluster_scale": cluster_scale, "jitter": jitter}
    given = {option: value for option, value in options.items() if value is not None}
    _check_parameters(process, {"density": density, **given}, seed)
    area = read_window(window).in_metres()
    xy = draw(area.polygon, density / HECTARE, np.random.default_rng(seed), **defaults | given)
    if len(xy) == 0:
        warn(f"The map has no tree. The density, {density:g}, is taken as trees per hectare.")
    points = gpd.points_from_xy(xy[:, 0], xy[:, 1], crs=area.crs)
    columns = {"species": np.full(len(xy), process), "dbh": np.full(len(xy), np.nan)}
    return StemMap(gpd.GeoDataFrame(columns, geometry=points), area.polygon, name or process)


def _check_parameters(process: str, parameters: dict[str, float], seed: int) -> None:
    for name, value in parameters.items():
        flag = option_name(name)
        if name != "density" and name not in _PROCESSES[process][1]:
            users = " and ".join(p for p, (_, known) in _PROCESSES.items() if name in known)
            raise StemmapError(f"{flag} applies to {users} patterns, not to {process}.")
        if not math.isfinite(value) or value < 0 or (value == 0 and name != "jitter"):
            least = "0 or more" if name == "jitter" else "above 0"
            raise StemmapError(f"{flag} must be a number {least}, not {value:g}.")
    if not isinstance(seed, Integral) or seed < 0:
        raise StemmapError(f"{option_name('seed')} must be a whole number, 0 or more, not {seed}.")
