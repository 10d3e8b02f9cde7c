"""What Shen, Wang and He (2020) report and claim, beside what the study found."""

from collections.abc import Iterator

import numpy as np
import pandas as pd

from stemmap.studies import published
from stemmap.studies.findings import Claim, ComparedValue, count_of, percentages, verdicts, within
from stemmap.studies.shen2020 import DISTANCES, SIZES, size_on_random_pattern, summarise
from stemmap.studies.study_run import SIMULATED, Tables

_STRONG_SCALE = 3
_CLOSE = 0.2
_NOTES = (
    "rbias is negative for an estimate that is too low. The paper prints the opposite sign.",
    "The paper gives no window, edge rule or number of surveys. Here patterns are 200 m square, "
    "and searches go on over copies of the map.",
    "Sensitivity is the coefficient of variation of a population's mean estimate over "
    f"{min(SIZES)} to {max(SIZES)} distances to the fourth tree. The paper lists no sizes.",
    "The paper's Table 1 is headed as slopes of -ln(rrmse), and is compared as that. Several of "
    "its values match the slopes of -rrmse itself: see slope_without_log in table1.csv.",
)
_CENSUS_NOTES = (
    f"A species with fewer than {DISTANCES} trees gets as many distances as it has trees, from "
    "points as from trees. Only live trees count, and the paper does not name its censuses.",
    "The paper's aggregation groups are not given in its text. These break at 1.5, 3, 6 and 12.",
    "adaptive has stemmap's own weights, since the published ones are not at hand.",
)


def conclude(measured: Tables) -> Tables:
    tables = summarise(measured)
    comparison = [*_compare_slopes(tables["table1"]), *_compare_sizes(tables["sample-size"])]
    claims = [*_thomas_claims(tables["figure2"]), *_size_claims(tables["sample-size"])]
    for name, slopes in tables["table1"].groupby("map", sort=False):
        claims += _slope_claims(name, slopes)
        if name != SIMULATED:
            of_map = {key: t[t["map"] == name] for key, t in tables.items() if "map" in t}
            claims += _census_claims(name, of_map)
    notes = _NOTES + _CENSUS_NOTES * ("censuses" in measured)
    return tables | verdicts(comparison, claims, notes)


def _compare_slopes(slopes: pd.DataFrame) -> Iterator[ComparedValue]:
    for row in published.shen_table_1().merge(slopes).itertuples():
        quantity = f"slope on {row.against}, {row.estimator}, {row.map}"
        agrees = row.slope * row.published > 0
        yield ComparedValue("Table 1", quantity, row.published, row.slope, "same sign", agrees)


def _compare_sizes(needed: pd.DataFrame) -> Iterator[ComparedValue]:
    for accuracy, theirs in published.SHEN_RANDOM_SIZES.items():
        for sides, one_sided in (("two-sided", False), ("one-sided", True)):
            ours = size_on_random_pattern(accuracy, one_sided=one_sided)
            quantity = f"nqℓ for {accuracy:.0%} on a random pattern, {sides}"
            yield within("Discussion", quantity, theirs, ours, round(0.05 * theirs))
    theirs = published.SHEN_AGGREGATED_SIZE
    for row in needed[needed["cluster_scale"] <= _STRONG_SCALE].itertuples():
        quantity = f"distances for ±10% in 95% of surveys, σ = {row.cluster_scale:g}"
        agrees = theirs / 1.5 <= row.for_95_percent <= theirs * 1.5
        yield ComparedValue(
            "Discussion", quantity, theirs, row.for_95_percent, "factor of 1.5", agrees
        )


def _thomas_claims(table: pd.DataFrame) -> Iterator[Claim]:
    wide = table.pivot(index="cluster_scale", columns="estimator")
    qualities = {"rbias": "bias", "cv": "variation", "sensitivity": "sensitivity to sample size"}
    for column, quality in qualities.items():
        size = wide[column].abs()
        best = size.idxmin(axis="columns") == "shen"
        yield Claim(
            f"shen has the least {quality} of the five",
            SIMULATED,
            size.mean().idxmin() == "shen",
            f"at {count_of(best)} scales; mean: {percentages(size.mean().sort_values())}",
        )
    error = wide["rrmse"]
    best = error.idxmin(axis="columns") == "shen"
    yield Claim(
        "shen has the lowest rrmse of the five",
        SIMULATED,
        error.mean().idxmin() == "shen",
        f"at {count_of(best)} scales; at σ = {error.index[0]:g}: "
        + percentages(error.iloc[0].sort_values(), ".0%"),
    )
    worst = error.idxmax(axis="columns") == "shen-tree"
    yield Claim(
        "shen-tree is the worst",
        SIMULATED,
        error.mean().idxmax() == "shen-tree",
        f"at {count_of(worst)} scales; mean rrmse: {percentages(error.mean().sort_values())}",
    )


def _size_claims(needed: pd.DataFrame) -> Iterator[Claim]:
    strong = needed[needed["cluster_scale"] <= _STRONG_SCALE].set_index("cluster_scale")
    readings = {"for_95_percent": "±10% in 95% of surveys", "for_rrmse": "an rrmse of 10%"}
    for column, reading in readings.items():
        yield Claim(
            f"For σ up to 3, about 300 distances to the fourth tree give shen {reading}",
            SIMULATED,
            (strong[column] <= 1.5 * published.SHEN_AGGREGATED_SIZE).all(),
            ", ".join(
                f"σ = {scale:g}: " + (f"over {max(SIZES)}" if np.isnan(size) else f"{size:.0f}")
                for scale, size in strong[column].items()
            ),
        )


def _slope_claims(name: str, table: pd.DataFrame) -> Iterator[Claim]:
    slopes = table.pivot(index="estimator", columns="against", values="slope")
    yield Claim(
        "A higher order helps all five",
        name,
        (slopes["order"] > 0).all(),
        f"slopes: {percentages(slopes['order'], '+.3f')}",
    )
    exception = "shen-tree" if name == SIMULATED else "morisita2"
    yield Claim(
        f"More sectors at the same number of distances help only {exception}",
        name,
        ((slopes["sectors"] > 0) == (slopes.index == exception)).all(),
        f"slopes: {percentages(slopes['sectors'], '+.3f')}",
    )


def _census_claims(name: str, tables: Tables) -> Iterator[Claim]:
    for figure, field in (("figure3", "the five"), ("figure4", "the one-sector estimators")):
        groups = tables[f"{figure}-groups"].dropna(subset="rrmse")
        winners = groups.loc[groups.groupby("group", sort=False)["rrmse"].idxmin()]
        yield Claim(
            f"shen has the lowest mean rrmse of {field} in every aggregation group",
            name,
            (winners["estimator"] == "shen").all(),
            "best: " + ", ".join(f"{row.estimator} ({row.group})" for row in winners.itertuples()),
        )
        species = tables[f"{figure}-species"]
        common = species[species["trees"] >= DISTANCES]
        for which, rows in (("all species", species), (f"those with {DISTANCES} trees", common)):
            error = rows.groupby("estimator")["rrmse"].mean().sort_values()
            if len(error):
                yield Claim(
                    f"shen is the best of {field} over {which}",
                    name,
                    error.index[0] == "shen",
                    f"mean rrmse: {percentages(error)}",
                )
    of_shen = tables["figure3-species"].query("estimator == 'shen'")
    close = of_shen["rbias"].abs() < _CLOSE
    yield Claim(
        f"shen's mean estimate is close (within {_CLOSE:.0%}) for most species",
        name,
        close.mean() > 0.5,
        f"for {count_of(close)}",
    )
    last = tables["figure3-groups"].query("estimator == 'shen'").tail(1)
    for row in last.itertuples():
        yield Claim(
            "shen is too low for the most aggregated species",
            name,
            row.median_rbias < 0,
            f"median bias {row.median_rbias:+.0%} for {row.species} species ({row.group})",
        )
