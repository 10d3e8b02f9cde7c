"""Magnussen, Kleinn and Picard (2008): nineteen estimators at equal effort."""

import warnings
from collections.abc import Iterator

import numpy as np
import pandas as pd
import shapely
from scipy.spatial import KDTree

from stemmap.analysis.aggregation import SIGNIFICANCE
from stemmap.analysis.evaluation.ranking import CANDIDATE, ranking
from stemmap.analysis.judge import MOST_FAILED
from stemmap.analysis.simulation import simulate
from stemmap.base.errors import StemmapError, listing
from stemmap.estimators.catalogue import CATALOGUE, REFERENCE
from stemmap.io.census.reader import read_census
from stemmap.maps.stem_map import StemMap
from stemmap.studies import published
from stemmap.studies.findings import (
    Claim,
    ComparedValue,
    chance_margin,
    count_of,
    percentages,
    verdicts,
    within,
)
from stemmap.studies.study_run import Maps, StudyRun, Tables, stacked, with_label_columns
from stemmap.survey.design import Design, Effort
from stemmap.survey.ground import inner_region, is_rectangle
from stemmap.survey.protocols import time_per_point

NINETEEN = [*published.MAGNUSSEN_ORDER, "orbit", "gampoi"]
SEVEN = list(published.MAGNUSSEN_SEVEN)
# Run beside the nineteen and never ranked: it may be what the paper's KLEINN really was.
_ORIGINAL_KLEINN = "kleinn-vilcko"
# These search in given directions, which the paper's buffer does not keep on the map.
_DIRECTED = ["transect", "angle"]
_ORDERS, _POINTS = (4, 6), (10, 20, 30, 40, 50)
_DESIGN = ["order", "design_points"]
_BUNDLED = ("lansing", "longleaf")
_MATERN_RADII = {"Matérn 1": 5, "Matérn 2": 2, "Matérn 3": 1}
_LATTICE = 200
_PRINTED_TO = 0.005
_NOTES = (
    "Each map is one population of all its trees, and a site is the mean of its maps. The maps "
    "are not the paper's, so Tables 3 to 5 can agree only as far as means over other sites do.",
    "The buffer is the paper's, and holds the k nearest trees. Searches that go on from a tree can "
    "pass it, which lowers their estimates.",
    "The paper gives Lansing 1,217 trees per hectare. The whole map has 284.",
    "Matérn 3 is printed with one tree to a cluster, which gives 100 trees per hectare and not its "
    "500. Here it has five, like the other two. The Poisson site has no printed area: here 1 ha.",
    "At k = 6 the paper gives byth and diggle 0.87 n points. Its own rule gives 0.82 n, used here.",
    "The rank test is against 10, the mean of the ranks 1 to 19. The paper tests against 9.5. An "
    f"estimator with no estimate in over {MOST_FAILED:.0%} of a site's surveys ranks last there.",
    "The paper's buffer lets the searches of transect and angle run off the map. On rectangles "
    "these two go on over copies of it, from points anywhere, so the buffer does not bias them.",
    "clayton6 and clayton7 are reconstructed from a garbled table.",
)


def measure(study_run: StudyRun, maps: Maps) -> Tables:
    sites = _sites_at_hand(study_run) | dict(maps)
    buffers = {name: buffer_for(name, site, max(_ORDERS)) for name, site in sites.items()}
    design = {
        "pool": True,
        "points": study_run.size(_POINTS, (10, 50)),
        "sectors": 1,
        "order": _ORDERS,
        "placement": "random",
        "replicates": study_run.size(300, 20),
        "equal_effort": True,
    }
    tables = []
    for name in study_run.steps("Surveying the sites", list(sites)):
        site, buffer = sites[name], buffers[name]
        wrapped = _DIRECTED if is_rectangle(site.window) else []
        buffered = [each for each in [*NINETEEN, _ORIGINAL_KLEINN] if each not in wrapped]
        with warnings.catch_warnings():
            # The buffer is the paper's, and a note says what it lets run off the map.
            warnings.filterwarnings("ignore", "The buffer of")
            parts = [study_run.accuracy(site, estimators=buffered, buffer=buffer, **design)]
        if wrapped:
            accuracy = study_run.accuracy(site, estimators=wrapped, **design)
            parts.append(accuracy[accuracy["estimator"] != REFERENCE])
        is_real = name in maps or name in _BUNDLED
        labels = {"map": name, "real": is_real, "buffer": buffer}
        tables += [
            with_label_columns(part, **labels).assign(site=study_run.sites.get(name, name))
            for part in parts
        ]
    return stacked(accuracy=tables)


def _sites_at_hand(study_run: StudyRun) -> dict[str, StemMap]:
    def simulated(name: str, process: str, **shape: float) -> StemMap:
        seed = study_run.seed_for(name)
        return simulate(process, density=500, window=(100, 100), seed=seed, name=name, **shape)

    sites = {name: read_census(name) for name in _BUNDLED}
    sites["Poisson"] = simulated("Poisson", "poisson")
    for name, radius in _MATERN_RADII.items():
        sites[name] = simulated(name, "matern", cluster_size=5, cluster_scale=radius)
    return sites


def buffer_for(name: str, site: StemMap, trees: int) -> float:
    """The narrowest buffer from within which the nearest `trees` are never further than it."""
    west, south, east, north = site.window.bounds
    x, y = np.meshgrid(np.linspace(west, east, _LATTICE), np.linspace(south, north, _LATTICE))
    inside = shapely.intersects_xy(site.window, x, y)
    places = np.column_stack([x[inside], y[inside]])
    depth = shapely.distance(shapely.points(places), site.window.boundary)
    deepest_first = np.argsort(-depth)
    reach = KDTree(site.coordinates()).query(places[deepest_first], [trees])[0][:, 0]
    enough = np.maximum(depth[deepest_first], np.maximum.accumulate(reach))
    buffer = float(np.ceil(enough.min(initial=np.inf) * 10) / 10)
    if np.isinf(buffer) or inner_region(site.window, buffer).area == 0:
        raise StemmapError(
            f"{name} is too small or too sparse for this study: no part of it is further from the "
            f"boundary than from its {trees} nearest trees. Leave the map out."
        )
    return buffer


def conclude(measured: Tables) -> Tables:
    accuracy = measured["accuracy"]
    sites = accuracy.groupby("map", sort=False)
    about = (
        sites[["real", "trees", "density", "hopkins_skellam", "buffer", "site"]]
        .first()
        .reset_index()
    )
    # A count of trees is biased only by the buffer, which hides the strip along the edge.
    counts = accuracy[accuracy["estimator"] == REFERENCE]
    about["buffer_rbias"] = about["map"].map(counts.groupby("map")["rbias"].mean())
    tables = {"table2": about, **_summaries(accuracy)}
    comparison = [*_compare_setting(about), *_compare_tables(tables)]
    real = accuracy[accuracy["real"]]
    subsets = {
        f"all {accuracy['site'].nunique()} sites": tables,
        f"the {real['site'].nunique()} real sites": _summaries(real),
    }
    claims = [
        Claim(text, data, holds, evidence)
        for data, summaries in subsets.items()
        for text, holds, evidence in _claims(summaries)
    ]
    missing = [site for site in published.MAGNUSSEN_SITES if site not in sites.groups]
    notes = [f"{len(missing)} of the paper's 22 maps are missing: {listing(missing, 22)}.", *_NOTES]
    if "bci" in sites.groups:
        notes.append(
            "The paper's BCI is the 1990 census at 380 trees per hectare, so only its larger "
            "trees. Those from 10 cm come close."
        )
    return tables | verdicts(comparison, claims, notes)


def _summaries(accuracy: pd.DataFrame) -> Tables:
    accuracy = _by_site(accuracy)
    contenders = accuracy[accuracy["estimator"].isin(NINETEEN)]
    ranks = ranking(contenders.assign(species=contenders["site"]), reference=None)
    # The paper makes no allowance for the number of its tests.
    ranks["better_than_average"] = ranks["p_value"] < SIGNIFICANCE
    ordered = ranks.sort_values([*_DESIGN, "design_rank"], ignore_index=True)
    test = ["design_rank", "design_rank_se", "p_value", "better_than_average", "failed"]
    return {
        **{table_name(each): _over_sites(accuracy, each) for each in published.MAGNUSSEN_TABLES},
        "rank-test": ordered[["estimator", *_DESIGN, "points", *test]],
        "ranks": _overall(ranks),
    }


def _by_site(accuracy: pd.DataFrame) -> pd.DataFrame:
    """The maps of one site are not independent, so they count as their mean."""
    measures = [
        "points",
        "rrmse",
        "rbias",
        "rsd",
        "coverage",
        "censored",
        "failed",
        "minutes",
        "reach",
        "edge_bias",
    ]
    grouped = accuracy.groupby(["site", *CANDIDATE], dropna=False, sort=False, as_index=False)
    return grouped.agg(dict.fromkeys(measures, "mean") | {"trusted": "all", "may_cancel": "any"})


def table_name(measure: str) -> str:
    return published.MAGNUSSEN_TABLES[measure].lower().replace(" ", "")


def _over_sites(accuracy: pd.DataFrame, measure: str) -> pd.DataFrame:
    return accuracy.groupby(["estimator", *_DESIGN], as_index=False).agg(
        **{measure: (measure, "mean"), f"{measure}_sd": (measure, "std")},
        sites=(measure, "count"),
        failed=("failed", "mean"),
    )


def _overall(ranks: pd.DataFrame) -> pd.DataFrame:
    """In the paper's order of choice: most often better than average, then by mean rank."""
    table = ranks.groupby("estimator", as_index=False).agg(
        mean_rank=("design_rank", "mean"),
        rank_se=("design_rank_se", "mean"),
        better_than_average=("better_than_average", "sum"),
        designs=("design_rank", "size"),
        failed=("failed", "mean"),
    )
    return table.sort_values(
        ["better_than_average", "mean_rank"], ascending=[False, True], ignore_index=True
    )


def _compare_setting(sites: pd.DataFrame) -> Iterator[ComparedValue]:
    for row in sites[sites["real"]].itertuples():
        theirs = published.MAGNUSSEN_SITES.get(row.map)
        if theirs:
            yield within("Table 2", f"trees/ha, {row.map}", theirs, row.density, 0.5)
    effort = Effort()
    for estimator, shares in published.MAGNUSSEN_EFFORT.items():
        for k, theirs_share in zip(_ORDERS, shares, strict=True):
            time = time_per_point(CATALOGUE[estimator].protocol, Design(1, 1, k), effort, 0)
            quantity = f"n*/n, {estimator}, k = {k}"
            yield within("Methods", quantity, theirs_share, effort.per_point(k) / time, _PRINTED_TO)


def _compare_tables(tables: Tables) -> Iterator[ComparedValue]:
    for measure, theirs in published.magnussen_tables().groupby("measure", sort=False):
        title = published.MAGNUSSEN_TABLES[measure]
        for row in theirs.merge(tables[table_name(measure)]).to_dict("records"):
            margin = _PRINTED_TO + chance_margin(
                row[f"{measure}_sd"],
                row["sites"],
                row["published_sd"],
                len(published.MAGNUSSEN_SITES),
            )
            case = f"{row['estimator']}, k = {row['order']}, n = {row['design_points']}"
            yield within(title, f"{measure}, {case}", row["published"], row[measure], margin)


def _claims(tables: Tables) -> Iterator[tuple[str, bool, str]]:
    top = tables["ranks"]["estimator"].head(len(SEVEN))
    yield (
        f"The seven best are {listing(SEVEN)}",
        top.isin(SEVEN).all(),
        f"{count_of(top.isin(SEVEN))} are; ours: {listing(top)}",
    )
    errors = tables["table3"].pivot(index=_DESIGN, columns="estimator")
    error = errors["rrmse"][NINETEEN]
    lowest = error.idxmin(axis="columns") == REFERENCE
    yield f"{REFERENCE} has the lowest mean rrmse", lowest.all(), f"in {count_of(lowest)} designs"
    rivals = error[SEVEN].drop(columns=REFERENCE)
    large = rivals.index.get_level_values("design_points") >= 30
    for sizes, rows, expected in (
        ("30 or more", rivals[large], ["gampoi"]),
        ("20 or fewer", rivals[~large], ["morisita-ktree", "kleinn"]),
    ):
        wins = rows.idxmin(axis="columns").isin(expected)
        yield (
            f"With {sizes} points, {' or '.join(expected)} is the best of the six plotless ones",
            wins.mean() > 0.5,
            f"in {count_of(wins)} designs; mean rrmse: {percentages(rows.mean().sort_values())}",
        )
    steadiness = errors["rrmse_sd"][SEVEN].mean().sort_values()
    yield (
        f"After {REFERENCE}, gampoi's rrmse varies least among sites",
        steadiness.drop(REFERENCE).index[0] == "gampoi",
        f"standard deviation: {percentages(steadiness)}",
    )
    helped = (error.loc[6] < error.loc[4])[SEVEN].stack()
    yield "k = 6 is better than k = 4 for the seven", helped.all(), f"in {count_of(helped)} cases"
    bias = tables["table4"].groupby("estimator")["rbias"].mean()
    yield (
        "kleinn is the least biased of the six plotless ones",
        bias[rivals.columns].abs().idxmin() == "kleinn",
        f"mean bias: {percentages(bias[[*rivals.columns, _ORIGINAL_KLEINN]], '+.1%')}",
    )
    yield (
        "orbit is too low and gampoi too high",
        bias["orbit"] < 0 < bias["gampoi"],
        f"mean bias: {percentages(bias[['orbit', 'gampoi']], '+.1%')}",
    )
    spread = tables["table5"].groupby("estimator")["rsd"].mean()[SEVEN].sort_values()
    yield (
        "Of the seven, byth is the most precise and persson the least",
        (spread.index[0], spread.index[-1]) == ("byth", "persson"),
        f"mean rsd: {percentages(spread)}",
    )
