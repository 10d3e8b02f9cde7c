"""Writes the invented censuses in data/censuses/. Run from the root of the repository."""

from pathlib import Path

import geopandas as gpd
import numpy as np
import pandas as pd
import shapely

import stemmap

FOLDER = Path("data/censuses")
SPECIES = {
    "Acer rubrum": ("poisson", 150),
    "Fagus grandifolia": ("thomas", 130),
    "Quercus alba": ("regular", 80),
}


def stand(window: shapely.Polygon, rng: np.random.Generator) -> pd.DataFrame:
    parts = []
    for seed, (species, (process, density)) in enumerate(SPECIES.items()):
        x, y = stemmap.simulate(process, density=density, window=window, seed=seed).coordinates().T
        parts.append(pd.DataFrame({"species": species, "x": x, "y": y}))
    trees = pd.concat(parts).sort_values("x", ignore_index=True)
    return trees.assign(dbh_cm=(1 + rng.gamma(1.5, 10, len(trees))).round(1))


def stem_table(trees: pd.DataFrame, rng: np.random.Generator) -> pd.DataFrame:
    """Two censuses in ForestGEO's layout: every sixth tree forks, and a tenth of the stems die."""
    main = pd.DataFrame(
        {
            "treeID": trees.index + 1,
            "stemID": 1,
            "sp": trees["species"]
            .str.lower()
            .str.replace(r"^(...)\S* (...).*", r"\1\2", regex=True),
            "gx": trees["x"].round(1),
            "gy": trees["y"].round(1),
            "dbh": (10 * trees["dbh_cm"]).round().astype("Int64"),
        }
    )
    forks = main[::6].assign(stemID=2, dbh=lambda stems: 10 + stems["dbh"] // 3)
    stems = pd.concat([main, forks]).sort_values(["treeID", "stemID"], ignore_index=True)
    first = stems.assign(CensusID=1, DFstatus="alive", status="A")
    second = first.assign(CensusID=2, dbh=first["dbh"] + rng.integers(0, 15, len(first)))
    second.loc[rng.random(len(second)) < 0.1, ["dbh", "DFstatus", "status"]] = [pd.NA, "dead", "D"]
    return pd.concat([first, second])


def main() -> None:
    rng = np.random.default_rng(0)
    FOLDER.mkdir(parents=True, exist_ok=True)
    trees = stand(shapely.box(0, 0, 100, 80), rng)
    trees.round(2).to_csv(FOLDER / "trees.csv", index=False)
    stem_table(trees, rng).to_csv(FOLDER / "stems.csv", index=False, na_rep="NA")

    ground = "+proj=laea +lon_0=-72 +lat_0=44 +datum=WGS84"
    outline = shapely.Polygon([(0, 0), (120, 0), (120, 50), (70, 50), (70, 100), (0, 100)])
    trees = stand(outline, rng)
    points = gpd.GeoSeries.from_xy(trees.pop("x"), trees.pop("y"), crs=ground).to_crs(4326)
    located = trees.assign(longitude=points.x.round(8), latitude=points.y.round(8))
    located.to_csv(FOLDER / "gps_trees.csv", index=False)
    gpd.GeoSeries([outline], crs=ground).to_crs(4326).to_file(FOLDER / "gps_boundary.geojson")


if __name__ == "__main__":
    main()
