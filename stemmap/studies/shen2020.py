"""Shen, Wang and He (2020): estimators for populations that are not random."""

import math
from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence

import numpy as np
import pandas as pd
import shapely
from scipy.special import gammainc, ndtr

from stemmap.base.errors import StemmapError
from stemmap.base.types import Floats
from stemmap.maps.stem_map import StemMap
from stemmap.studies.published import SHEN_ESTIMATORS
from stemmap.studies.study_run import (
    SIMULATED,
    Maps,
    StudyRun,
    Tables,
    map_of,
    stacked,
    with_label_columns,
)
from stemmap.survey.ground import is_rectangle

FIVE = list(SHEN_ESTIMATORS)
RIVALS = ["persson", "kleinn-vilcko", "adaptive", "picard"]
DISTANCES = 480
SIZES = (30, 60, 120, 240, 480, 960)
ACCURACY, CONFIDENCE = 0.1, 0.95
_SECTORS, _ORDERS = (1, 2, 3, 4), (2, 3, 4)
_SCALES = tuple(np.arange(1, 5.6, 0.5).tolist())
_LEAST_TREES = 5
# The paper gives neither its window nor the number of surveys of a population.
_THOMAS = {"density": 1000, "cluster_size": 10, "window": (200, 200)}
_SURVEYS_OF_A_PATTERN, _SURVEYS_OF_A_SPECIES = 10, 50


def measure(study_run: StudyRun, maps: Maps) -> Tables:
    common = {name: _common_species(study_run, name, stem_map) for name, stem_map in maps.items()}
    censuses = [
        with_label_columns(table, map=name)
        for name, trees in common.items()
        for table in _census(study_run, name, trees, maps[name].window)
    ]
    thomas, sizes = [], []
    for sd in study_run.steps(
        "Surveying Thomas patterns", study_run.size(_SCALES, (1.0, 3.0, 5.5))
    ):
        patterns = study_run.patterns(study_run.size(99, 3), "thomas", cluster_scale=sd, **_THOMAS)
        replicates = study_run.size(_SURVEYS_OF_A_PATTERN, 5)
        designs = _twelve_designs(study_run, patterns, DISTANCES, replicates)
        thomas += [with_label_columns(table, cluster_scale=sd) for table in designs]
        by_size = study_run.accuracy(
            patterns,
            points=SIZES,
            sectors=1,
            order=4,
            placement="random",
            replicates=replicates,
            estimators=FIVE,
        )
        sizes.append(with_label_columns(by_size, cluster_scale=sd))
    return stacked(thomas=thomas, sizes=sizes, censuses=censuses)


def _common_species(study_run: StudyRun, name: str, stem_map: StemMap) -> dict[str, Floats]:
    if not is_rectangle(stem_map.window):
        raise StemmapError(
            f"This study searches on over copies of a map, so that five trees fill every sector, "
            f"and {name} is not a rectangle. Give a rectangular part of it as its window."
        )
    return study_run.common_species(name, stem_map, _LEAST_TREES)


def _census(
    study_run: StudyRun, name: str, trees: Mapping[str, Floats], window: shapely.Geometry
) -> Iterator[pd.DataFrame]:
    """A species with fewer than 480 trees gets as many distances as it has trees."""
    by_size: dict[int, dict[str, Floats]] = defaultdict(dict)
    for species, xy in trees.items():
        by_size[min(len(xy), DISTANCES)][species] = xy
    replicates = study_run.size(_SURVEYS_OF_A_SPECIES, 5)
    for distances in study_run.steps(f"Surveying {name}", sorted(by_size)):
        alike = map_of(by_size[distances], window, name)
        yield from _twelve_designs(study_run, alike, distances, replicates, RIVALS)


def _twelve_designs(
    study_run: StudyRun,
    stem_map: StemMap,
    distances: int,
    replicates: int,
    rivals: Sequence[str] = (),
) -> Iterator[pd.DataFrame]:
    for sectors in _SECTORS:
        yield study_run.accuracy(
            stem_map,
            points=math.ceil(distances / sectors),
            sectors=sectors,
            order=_ORDERS,
            placement="random",
            replicates=replicates,
            estimators=[*FIVE, *rivals] if sectors == 1 else FIVE,
        )


def summarise(measured: Tables) -> Tables:
    thomas, sizes = (_rows_of(measured[name], FIVE) for name in ("thomas", "sizes"))
    simulated = thomas.assign(
        map=SIMULATED, species=thomas["cluster_scale"].astype(str) + thomas["species"]
    )
    tables = {"figure2": _against_scale(thomas, sizes), "sample-size": _needed(sizes)}
    if "censuses" not in measured:
        return tables | {"table1": slopes(simulated)}
    censuses = measured["censuses"]
    five = _rows_of(censuses, FIVE)
    tables["table1"] = pd.concat([slopes(simulated), slopes(five)], ignore_index=True)
    one_sector = _rows_of(censuses[censuses["sectors"] == 1], ["shen", *RIVALS])
    for figure, rows in (("figure3", five), ("figure4", one_sector)):
        tables[f"{figure}-species"] = _over_designs(rows)
        tables[f"{figure}-groups"] = _over_groups(tables[f"{figure}-species"])
    return tables


def _rows_of(accuracy: pd.DataFrame, estimators: list[str]) -> pd.DataFrame:
    return accuracy[accuracy["estimator"].isin(estimators)]


def _against_scale(thomas: pd.DataFrame, sizes: pd.DataFrame) -> pd.DataFrame:
    """Each population's mean over the designs; then the mean and spread over populations."""
    keys = ["cluster_scale", "estimator", "species"]
    rows = thomas.assign(cv=thomas["rsd"] / (1 + thomas["rbias"]))
    populations = rows.groupby(keys)[["rbias", "cv", "rrmse", "failed"]].mean()
    across_sizes = sizes.groupby(keys)["mean"]
    populations["sensitivity"] = across_sizes.std() / across_sizes.mean()
    grouped = populations.groupby(keys[:2])
    spreads = grouped[["rbias", "cv", "sensitivity"]].std().add_suffix("_sd")
    return grouped.mean().join(spreads).reset_index()


def slopes(accuracy: pd.DataFrame) -> pd.DataFrame:
    """The slope of -ln(rrmse) in each population, and its mean over the populations."""
    rows = accuracy[accuracy["rrmse"] > 0]
    keys = [rows[key] for key in ("map", "estimator", "species")]
    tables = []
    for against in ("order", "sectors"):
        centred = rows[against] - rows[against].groupby(keys).transform("mean")
        responses = pd.DataFrame({"log": -np.log(rows["rrmse"]), "plain": -rows["rrmse"]})
        products = responses.mul(centred, axis="index").groupby(keys, sort=False).sum()
        slope_table = products.div((centred**2).groupby(keys, sort=False).sum(), axis="index")
        table = (
            slope_table.groupby(["map", "estimator"], sort=False)
            .agg(
                slope=("log", "mean"),
                slope_se=("log", "sem"),
                slope_without_log=("plain", "mean"),
                populations=("log", "count"),
            )
            .reset_index()
        )
        tables.append(with_label_columns(table, against=against))
    return pd.concat(tables, ignore_index=True)


def _over_designs(accuracy: pd.DataFrame) -> pd.DataFrame:
    grouped = accuracy.groupby(["map", "species", "estimator"], sort=False)
    about = grouped[["trees", "density", "hopkins_skellam", "group"]].first()
    return about.join(grouped[["mean", "rbias", "rrmse", "failed"]].mean()).reset_index()


def _over_groups(species: pd.DataFrame) -> pd.DataFrame:
    """Within a map, the least aggregated group comes first."""
    ordered = species.dropna(subset="hopkins_skellam").sort_values("hopkins_skellam", kind="stable")
    return ordered.groupby(["map", "group", "estimator"], sort=False, as_index=False).agg(
        species=("rrmse", "count"),
        rrmse=("rrmse", "mean"),
        rrmse_se=("rrmse", "sem"),
        median_rrmse=("rrmse", "median"),
        median_rbias=("rbias", "median"),
        failed=("failed", "mean"),
    )


def _needed(sizes: pd.DataFrame) -> pd.DataFrame:
    """The distances that `shen` needs, on both readings of the paper's "90% accuracy"."""
    rows = _rows_of(sizes, ["shen"]).assign(squared=lambda table: table["rrmse"] ** 2)
    pooled = rows.groupby(["cluster_scale", "points"])[["rbias", "squared"]].mean()
    bias, sd = pooled["rbias"], np.sqrt(pooled["squared"] - pooled["rbias"] ** 2)
    missed = ndtr((bias - ACCURACY) / sd) + ndtr((-bias - ACCURACY) / sd)
    table = {
        "rbias": bias.xs(max(SIZES), level="points"),
        "for_rrmse": np.sqrt(pooled["squared"]).unstack().apply(size_for, axis=1, target=ACCURACY),
        "for_95_percent": missed.unstack().apply(size_for, axis=1, target=1 - CONFIDENCE),
    }
    return pd.DataFrame(table).reset_index()


def size_for(curve: pd.Series, target: float) -> float:
    """The size from which a curve stays under a target, on log scales. NaN if it never does."""
    above = np.flatnonzero(curve.to_numpy() > target)
    if len(above) == 0:
        return float(curve.index[0])
    if above[-1] == len(curve) - 1:
        return math.nan
    step = curve.iloc[[above[-1] + 1, above[-1]]].clip(lower=1e-300)
    return float(np.exp(np.interp(np.log(target), np.log(step), np.log(step.index))).round())


def size_on_random_pattern(accuracy: float, *, one_sided: bool) -> int:
    """The least distances × order for `pollard`, whose sum of areas is a gamma variable.

    Two-sided, 95% of estimates are within `accuracy`; one-sided, only 2.5% are further above.
    """
    size = np.arange(2, 10 * math.ceil(accuracy**-2))
    too_high = gammainc(size, (size - 1) / (1 + accuracy))
    too_low = 1 - gammainc(size, (size - 1) / (1 - accuracy))
    missed = 2 * too_high if one_sided else too_high + too_low
    return int(size[np.argmax(missed <= 1 - CONFIDENCE)])
