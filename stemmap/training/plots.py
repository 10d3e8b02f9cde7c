"""The maps that are trained on."""

import os
from itertools import combinations
from pathlib import Path

from stemmap.base.errors import StemmapError
from stemmap.base.spelling import option_name
from stemmap.estimators.fingerprints import fingerprint, is_part_of
from stemmap.io.plot_lists import listed_plots
from stemmap.maps.stem_map import StemMap


def read_sites(folder: Path, plots: str | os.PathLike[str] | None) -> list[list[StemMap]]:
    """The maps of each site."""
    sites: dict[str, list[StemMap]] = {}
    for listed in listed_plots(folder, plots):
        sites.setdefault(listed.site, []).append(listed.read())
    maps = [stem_map for site in sites.values() for stem_map in site]
    for pair in combinations(maps, 2):
        small, large = sorted(pair, key=lambda one: len(one.trees))
        if is_part_of(small.coordinates(), fingerprint(large.coordinates())):
            raise StemmapError(
                f"{small.name} and {large.name} are one plot, which would count twice. List the "
                f"files to use in a table, and name it with {option_name('plots')}."
            )
    return list(sites.values())
