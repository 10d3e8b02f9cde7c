"""Huang, Shen, Xing and Zhao (2026): estimators for searches that stop at a radius."""

from collections.abc import Iterator

import numpy as np
import pandas as pd
from scipy.stats import binom

from stemmap.analysis.judge import usable_error
from stemmap.base.errors import StemmapError
from stemmap.base.spelling import option_name
from stemmap.base.units import HECTARE
from stemmap.estimators.catalogue import REFERENCE
from stemmap.maps.stem_map import StemMap
from stemmap.studies import published
from stemmap.studies.findings import (
    LEVEL,
    Claim,
    ComparedValue,
    chance_margin,
    count_of,
    percentages,
    verdicts,
    within,
)
from stemmap.studies.study_run import (
    SIMULATED,
    Maps,
    StudyRun,
    Tables,
    map_of,
    stacked,
    with_label_columns,
)
from stemmap.survey.design import Design
from stemmap.survey.ground import inner_region

FOR_RANDOM = ["dahdouh-guebas", "cottam", "pollard", "poisson-mle"]
FOR_CLUMPS = ["morisita1", "shen", "nbd-mle"]
RADII = (10, 20, 30, 40)
_DESIGN = {"points": 120, "sectors": 4, "order": (1, 2, 3), "placement": "lhs"}
_PATTERNS, _REPLICATES, _LEAST_TREES = 10, 200, 500
_WINDOW = (600, 600)
_SCALES = tuple(np.arange(1, 5.6, 0.5).tolist())
_LOW_BIAS, _ACCEPTABLE_BIAS = 0.05, 0.2
_PRINTED_TO = 0.0005


def measure(study_run: StudyRun, maps: Maps) -> Tables:
    common = {name: _common_species(study_run, name, stem_map) for name, stem_map in maps.items()}
    design = _DESIGN | {"replicates": study_run.size(_REPLICATES, 20), "radius": RADII}
    censuses = [
        with_label_columns(
            study_run.accuracy(common[name], estimators=FOR_RANDOM + FOR_CLUMPS, **design), map=name
        )
        for name in study_run.steps("Surveying the censuses", list(common))
    ]
    return stacked(poisson=random_patterns(study_run), thomas=_thomas(study_run), censuses=censuses)


def random_patterns(study_run: StudyRun) -> list[pd.DataFrame]:
    return [
        with_label_columns(
            _simulated(study_run, "poisson", FOR_RANDOM, density=density), nominal_density=density
        )
        for density in study_run.steps("Surveying random patterns", (50, 100, 500))
    ]


def _thomas(study_run: StudyRun) -> list[pd.DataFrame]:
    return [
        with_label_columns(
            _simulated(
                study_run, "thomas", FOR_CLUMPS, density=500, cluster_size=5, cluster_scale=sd
            ),
            cluster_scale=sd,
        )
        for sd in study_run.steps(
            "Surveying Thomas patterns", study_run.size(_SCALES, (1.0, 3.0, 5.5))
        )
    ]


def _simulated(
    study_run: StudyRun, process: str, estimators: list[str], **shape: float
) -> pd.DataFrame:
    patterns = study_run.patterns(study_run.size(_PATTERNS, 3), process, window=_WINDOW, **shape)
    replicates = study_run.size(_REPLICATES, 40)
    return study_run.accuracy(
        patterns, estimators=estimators, radius=10, replicates=replicates, **_DESIGN
    )


def _common_species(study_run: StudyRun, name: str, stem_map: StemMap) -> StemMap:
    if inner_region(stem_map.window, Design(radius=max(RADII)).setback).area == 0:
        raise StemmapError(
            f"{name} has no room for the paper's searches of {max(RADII)} m. Leave the map out, or "
            f"evaluate it with a smaller {option_name('radius')}."
        )
    return map_of(study_run.common_species(name, stem_map, _LEAST_TREES), stem_map.window, name)


def conclude(measured: Tables) -> Tables:
    tables = {
        "table1": over_patterns(measured["poisson"], "nominal_density"),
        "figure1": over_patterns(measured["thomas"], "cluster_scale"),
    }
    comparison = list(compare_table_1(tables["table1"]))
    claims = [*_random_claims(tables["table1"], comparison), *_thomas_claims(tables["figure1"])]
    notes = [
        "Each simulated value is the mean over patterns of that pattern's rbias or rsd.",
        "The paper does not say what it did with a survey that gave no estimate. Here it is left "
        "out and counted as failed, and a species with over 10% of them has an infinite rrmse.",
    ]
    if "censuses" in measured:
        tables["figure2"] = _over_species(measured["censuses"])
        for name, medians in tables["figure2"].groupby("map", sort=False):
            claims += _census_claims(name, medians[medians["estimator"] != REFERENCE])
            comparison += [
                within(source, f"species studied, {name}", count, medians["species"].max(), 0)
                for source, count in published.HUANG_SPECIES.get(name, {}).items()
            ]
            if name == "bci":
                notes.append(
                    "The paper does not name its BCI census. Only live trees count here, so the "
                    "species with 500 trees need not be its 112 or 121."
                )
    return tables | verdicts(comparison, claims, notes)


def over_patterns(accuracy: pd.DataFrame, series: str) -> pd.DataFrame:
    """Means over the patterns of each setting, and standard deviations among them."""
    grouped = accuracy.groupby([series, "order", "estimator"], sort=False)
    spreads = grouped[["rbias", "rsd", "censored"]].std().add_suffix("_sd")
    means = grouped[["rbias", "rsd", "rrmse", "censored", "failed"]].mean()
    return means.join(spreads).assign(patterns=grouped.size()).reset_index()


def _over_species(accuracy: pd.DataFrame) -> pd.DataFrame:
    error = usable_error(accuracy)
    rows = accuracy.assign(
        rrmse=error, close=accuracy["rbias"].abs() < _ACCEPTABLE_BIAS, gave_up=np.isinf(error)
    )
    return rows.groupby(["map", "radius", "order", "estimator"], sort=False, as_index=False).agg(
        species=("species", "size"),
        median_rbias=("rbias", "median"),
        median_rrmse=("rrmse", "median"),
        within_20_percent=("close", "mean"),
        censored=("censored", "mean"),
        failed_species=("gave_up", "sum"),
    )


def compare_table_1(table: pd.DataFrame) -> Iterator[ComparedValue]:
    """The paper gives no spread among its ten patterns, so ours stands for both."""
    theirs = published.huang_table_1()
    theirs["nominal_density"] = (theirs["intensity"] * HECTARE).round().astype(int)
    both = theirs.merge(
        table, on=["nominal_density", "order", "estimator"], suffixes=("_paper", "")
    )
    for row in both.to_dict("records"):
        case = f"{row['nominal_density']}/ha, ℓ = {row['order']}"
        quantities = {name: f"{name}, {row['estimator']}, {case}" for name in ("rbias", "rsd")}
        if row["estimator"] == "pollard":
            quantities["censored"] = f"censored, {case}"
        for name, quantity in quantities.items():
            sd = row[f"{name}_sd"]
            margin = chance_margin(sd, row["patterns"], sd, _PATTERNS) + _PRINTED_TO
            yield within("Table 1", quantity, row[f"{name}_paper"], row[name], margin)


def _random_claims(table: pd.DataFrame, comparison: list[ComparedValue]) -> Iterator[Claim]:
    agreed = pd.Series([row.agrees for row in comparison])
    by_chance = int(binom.ppf(0.95, len(agreed), 1 - LEVEL))
    yield Claim(
        "Table 1 holds within Monte Carlo error",
        SIMULATED,
        (~agreed).sum() <= by_chance,
        f"{count_of(agreed)} values agree at the {LEVEL:.0%} level, where up to {by_chance} may "
        "miss by chance",
    )
    worst = table["rbias"].abs().groupby(table["estimator"]).max()
    sound = worst[["cottam", "pollard", "poisson-mle"]]
    yield Claim(
        f"cottam, pollard and poisson-mle have low bias (under {_LOW_BIAS:.0%}) on random patterns",
        SIMULATED,
        (sound < _LOW_BIAS).all(),
        f"largest bias: {percentages(sound)}",
    )
    rows = table[table["estimator"] == "dahdouh-guebas"].sort_values("censored")
    yield Claim(
        "dahdouh-guebas is far too high when many sectors are censored",
        SIMULATED,
        rows["rbias"].iloc[-1] > _ACCEPTABLE_BIAS,
        ", ".join(f"{r.rbias:+.0%} at {r.censored:.0%} censored" for r in rows.itertuples()),
    )


def _thomas_claims(table: pd.DataFrame) -> Iterator[Claim]:
    wide = table.pivot(index=["order", "cluster_scale"], columns="estimator")
    bias, spread = wide["rbias"].abs(), wide["rsd"]
    closer = (bias["nbd-mle"] < bias["shen"]).loc[[1, 2]]
    yield Claim(
        "nbd-mle is less biased than shen at most cluster scales for ℓ = 1 and 2",
        SIMULATED,
        (closer.groupby("order").mean() > 0.5).all(),
        ", ".join(f"{count_of(closer.loc[order])} at ℓ = {order}" for order in (1, 2)),
    )
    for what, size in (("bias", bias.loc[[2, 3]]), ("variance", spread.loc[[2, 3]])):
        beaten = size[["nbd-mle", "shen"]].max(axis="columns") < size["morisita1"]
        yield Claim(
            f"nbd-mle and shen both have less {what} than morisita1",
            SIMULATED,
            beaten.all(),
            f"in {count_of(beaten)} settings",
        )


def _census_claims(name: str, medians: pd.DataFrame) -> Iterator[Claim]:
    wide = medians.pivot(index=["radius", "order"], columns="estimator")
    bias, error = wide["median_rbias"], wide["median_rrmse"]
    acceptable = (bias.abs() < _ACCEPTABLE_BIAS).sum()
    yield Claim(
        "The median bias of nbd-mle is under 20% in most designs",
        name,
        acceptable["nbd-mle"] > len(bias) / 2,
        f"in {acceptable['nbd-mle']} of {len(bias)}; it runs from {bias['nbd-mle'].min():+.0%} "
        f"to {bias['nbd-mle'].max():+.0%}",
    )
    others = acceptable.drop("nbd-mle")
    yield Claim(
        "No other estimator is under 20% as often",
        name,
        others.max() < acceptable["nbd-mle"],
        f"the best of the others, {others.idxmax()}, is in {others.max()}",
    )
    best = error.idxmin(axis="columns") == "nbd-mle"
    yield Claim(
        "nbd-mle has the lowest median rrmse in most designs",
        name,
        best.mean() > 0.5,
        f"in {count_of(best)}",
    )
    rising = (bias.loc[(20, 3)] > bias.loc[(20, 1)])[bias.loc[20].notna().all()]
    yield Claim(
        "At 20 m the median bias of most estimators rises from ℓ = 1 to 3",
        name,
        rising.mean() > 0.5,
        f"for {count_of(rising)} that can use both",
    )
    by_radius = error["nbd-mle"].unstack().loc[[10, 20]]
    yield Claim(
        "Within 20 m, ℓ = 1 or 2 serves nbd-mle better than ℓ = 3",
        name,
        (by_radius[[1, 2]].min(axis="columns") < by_radius[3]).all(),
        "median rrmse at ℓ = 1, 2, 3: "
        + "; ".join(
            f"{', '.join(f'{value:.0%}' for value in row)} at {radius:g} m"
            for radius, row in by_radius.iterrows()
        ),
    )
