"""Writes the invented field sheets in data/sheets/. Run from the root of the repository."""

from pathlib import Path

import numpy as np
import pandas as pd

import stemmap

FOLDER = Path("data/sheets")
SPECIES = {"Fagus sylvatica": 0.5, "Quercus robur": 0.3, "Betula pendula": 0.15, "Ilex sp.": 0.05}
QUARTERS = ["NE", "SE", "SW", "NW"]


def survey(density: float, seed: int, **design):
    """A survey of a clumped stand with about this many trees per hectare."""
    stand = stemmap.simulate(
        "thomas", density=density, window=(600, 600), cluster_size=12, cluster_scale=7, seed=seed
    )
    print(f"stand {seed}: {len(stand.trees) / 36:.1f} trees/ha")
    return stemmap.resurvey(stand, seed=seed, **design)


def taped(metres: np.ndarray) -> np.ndarray:
    return np.where(np.isinf(metres), np.nan, metres.round(2))


def quarters(density: float, seed: int, points: int, radius: float) -> pd.DataFrame:
    rng = np.random.default_rng(seed)
    distances = taped(survey(density, seed, points=points, radius=radius).distances).ravel()
    sizes = (5 + rng.gamma(2, 11, (2, len(distances)))).round(1)
    forks = rng.random(len(distances)) < 0.06
    table = pd.DataFrame(
        {
            "Point": np.arange(1, points + 1).repeat(4),
            "Quarter": QUARTERS * points,
            "Distance (m)": distances,
            "Species": rng.choice(list(SPECIES), len(distances), p=list(SPECIES.values())),
            "DBH (cm)": [
                f"{a}+{b}" if fork else a for a, b, fork in zip(*sizes, forks, strict=True)
            ],
        }
    )
    table.loc[np.isnan(distances), ["Species", "DBH (cm)"]] = ""
    return table


def layers() -> pd.DataFrame:
    """Two transects, each with canopy trees and saplings sought from the same points."""
    stands = {
        ("A", "canopy"): 200,
        ("A", "sapling"): 700,
        ("B", "canopy"): 350,
        ("B", "sapling"): 400,
    }
    parts = {
        names: quarters(density, seed, 15, 15).iloc[:, :4]
        for seed, (names, density) in enumerate(stands.items(), 10)
    }
    table = pd.concat(parts, names=["Transect", "Layer", None]).reset_index(["Transect", "Layer"])
    return table.sort_values(["Transect", "Point"], kind="stable")


def corners() -> pd.DataFrame:
    """Two townships of a land survey: two trees a corner, in links to the bark and in inches."""
    rng, townships = np.random.default_rng(20), []
    for seed, (name, density) in enumerate({"T33N R1W": 180, "T34N R1W": 60}.items(), 20):
        to_centre = survey(density, seed, points=60, sectors=2).distances[0]
        inches = (6 + rng.gamma(2, 5, to_centre.shape)).round().astype(int)
        links = np.maximum((to_centre - inches * 0.0127) / 0.201168, 1).round().astype(int)
        table = pd.DataFrame({"township": name, "id": range(1, 61)})
        for tree in (1, 2):
            table[f"species{tree}"] = rng.choice(["Oak", "Beech", "Hickory"], 60, p=[0.6, 0.3, 0.1])
            table[f"diameter{tree}"] = inches[:, tree - 1]
            table[f"distance{tree}"] = links[:, tree - 1]
        townships.append(table.astype(object))
    table = pd.concat(townships, ignore_index=True)
    table.loc[[14, 15, 16, 80], "species1":] = ["Water", *["NA"] * 5]
    table.loc[[7, 52, 99], "distance2"] = 99999
    return table


def stand() -> pd.DataFrame:
    """Three transects at each of two sites, where hollies are small and stand in thickets."""
    rng, sites = np.random.default_rng(30), []
    for seed, (site, density) in enumerate({"Ridge": 300, "Valley": 520}.items(), 30):
        shape = {"window": (400, 400), "seed": seed}
        canopy = stemmap.simulate("regular", density=density / 2, jitter=1.5, **shape).coordinates()
        thickets = stemmap.simulate(
            "thomas", density=density / 2, cluster_size=6, cluster_scale=3, **shape
        ).coordinates()
        xy = np.vstack([canopy, thickets])
        names = [
            *rng.choice(list(SPECIES)[:3], len(canopy), p=[0.5, 0.35, 0.15]),
            *["Ilex aquifolium"] * len(thickets),
        ]
        sizes = 5 + np.append(rng.gamma(4, 8, len(canopy)), rng.gamma(2, 2.5, len(thickets)))
        for transect, point in np.ndindex(3, 10):
            place = np.array([80 + 120 * transect, 100 + 20 * point])
            east, north = (xy - place).T
            reach, quarter = (
                np.hypot(east, north),
                np.arctan2(east, north) % (2 * np.pi) // (np.pi / 2),
            )
            for number, name in enumerate(QUARTERS):
                tree = np.where(quarter == number, reach, np.inf).argmin()
                height = 1.3 + 30 * (1 - np.exp(-sizes[tree] / 25)) * rng.lognormal(0, 0.1)
                where = [site, transect + 1, point + 1, *(place + 1000 * (seed - 29))]
                sites.append(
                    [
                        *where,
                        name,
                        round(reach[tree], 2),
                        names[tree],
                        round(sizes[tree], 1),
                        round(height, 1),
                    ]
                )
    columns = ["Site", "Transect", "Point", "Easting", "Northing", "Quarter", "Distance (m)"]
    return pd.DataFrame(sites, columns=[*columns, "Species", "DBH (cm)", "Height (m)"])


def rounded_sheet(name: str, seed: int, **design) -> None:
    path = FOLDER / name
    stemmap.write_sheet(survey(300, seed, points=30, **design), path, overwrite=True)
    table = pd.read_csv(path, dtype=str)
    table.replace(r"(\.\d\d)\d+", r"\1", regex=True).to_csv(path, index=False)


def main() -> None:
    FOLDER.mkdir(parents=True, exist_ok=True)
    quarters(300, 1, 40, 12).to_csv(FOLDER / "quarters_long.csv", index=False)
    wide = taped(survey(300, 2, points=30).distances[0])
    points = pd.RangeIndex(1, 31, name="point")
    pd.DataFrame(wide, points, ["q1", "q2", "q3", "q4"]).to_csv(FOLDER / "quarters_wide.csv")
    layers().to_csv(FOLDER / "layers.csv", index=False)
    stand().to_csv(FOLDER / "stand.csv", index=False)
    corners().to_csv(FOLDER / "corners.csv", index=False)
    rounded_sheet("order2_counts.csv", 3, order=2, radius=12)
    rounded_sheet("k_tree.csv", 4, protocol="k-tree")
    rounded_sheet("t_square.csv", 5, protocol="closest-t-square")
    rounded_sheet("batcheler.csv", 6, protocol="batcheler", radius=10)


if __name__ == "__main__":
    main()
