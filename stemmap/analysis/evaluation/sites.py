"""The results of many plots, summed up with sites as the units.

The maps of one site are alike, and one plot may hold more species than all the others. So every
figure is first taken within a site, and each site then counts once.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from stemmap.analysis.aggregation import Grouping
from stemmap.analysis.evaluation.ranking import CANDIDATE, is_citable, tied_with_best
from stemmap.analysis.evaluation.result import Result
from stemmap.analysis.judge import DECIMALS, error_in_equal_time, is_reliable, usable_error
from stemmap.estimators.catalogue import REFERENCE, TEXTBOOK

KIND = "evaluate-plots"
# With `own_radius`, each plot had the radius that suits it, and `radius` is empty.
METHOD = [*CANDIDATE, "own_radius"]
_MEASURES = ["rrmse", "rbias", "coverage", "reliable", "minutes"]
COLUMNS = {
    "plots": [
        "name",
        "site",
        "file",
        "folder",
        "hectares",
        "trees",
        "species",
        "radius",
        "problem",
    ],
    "sites": ["site", *METHOD, "species", "hopkins_skellam", "rank", *_MEASURES, "seen"],
    "ranking": [
        *(*METHOD, "sites", "rank", "rank_se", "first", "place_lower", "place_upper"),
        *("close_to_best", "sites_won", *_MEASURES, "worst_rrmse", "worst_rbias", "sites_seen"),
        "may_cancel",
    ],
    "aggregation": ["group", *METHOD, "sites", "species", "rank", *_MEASURES, "sites_seen"],
}
# Whole stands are far less clumped than their species, and would nearly all fall in one group.
_STAND_BREAKS = (0.8, 1.1, 1.5)
_RESAMPLES = 2000


@dataclass(frozen=True, eq=False, repr=False)
class PlotsResult:
    """The outcome of `evaluate_plots`. Errors and shares are fractions.

    A method is an estimator on a design: estimator, design_points, sectors, order, radius, and
    own_radius, which is true where each plot had the radius that suits it. Only the methods that
    ran on every plot are compared. Each species, or whole stand, ranks them by error in equal field
    time, and those that are not reliable for it share its last place.

    Attributes
    ----------
    plots : DataFrame
        A row for each map listed: name, site, file, folder, hectares, trees, species (evaluated),
        radius (its own) and problem, which says why a map was left out.
    sites : DataFrame
        A row for each site and method. Over the site's species: their number, as species; the
        medians of hopkins_skellam, rrmse, rbias and minutes; the means of rank and coverage; and
        reliable, the share of them for which it is. seen is true if the estimator was trained on
        the site.
    ranking : DataFrame
        A row for each method, best first. Over the sites: the medians of rrmse, rbias and minutes;
        the means of rank, coverage and reliable; and

        - rank_se, worst_rrmse, worst_rbias, and the counts sites, sites_won and sites_seen.
        - first, the share of resamples of the sites in which it leads the distance methods; and
          place_lower and place_upper, between which 95% of them place it.
        - may_cancel, the share of a site's species for which that holds, as in `Result`.
        - close_to_best, true unless paired tests tell it from the leading distance method.

        Counts in circles have a rank, but no place and no wins.
    aggregation : DataFrame
        The same means and medians for each group of the Hopkins-Skellam index and method.
    results : dict of Result
        Each plot's own, by name.
    run : dict
        As in run.json.

    Examples
    --------
    >>> import pathlib, stemmap
    >>> pathlib.Path("maps").mkdir()
    >>> _ = pathlib.Path("maps/plots.csv").write_text("file\\nlansing\\nlongleaf\\n")
    >>> stemmap.evaluate_plots("maps", order=1, estimators="pollard", replicates=5)
    <PlotsResult: 2 plots at 2 sites>
    """

    plots: pd.DataFrame
    sites: pd.DataFrame
    ranking: pd.DataFrame
    aggregation: pd.DataFrame
    results: dict[str, Result]
    run: dict[str, Any]

    def __repr__(self) -> str:
        return f"<PlotsResult: {len(self.results)} plots at {self.sites['site'].nunique()} sites>"


def summarise_sites(
    plots: pd.DataFrame, results: dict[str, Result], run: dict[str, Any]
) -> PlotsResult:
    site_of = dict(zip(plots["name"], plots["site"], strict=True))
    rows = _with_ranks(
        [_plot_rows(name, site_of[name], result) for name, result in results.items()]
    )
    settings = next(iter(results.values())).run["settings"]
    breaks, quantiles = settings["breaks"], settings["quantiles"]
    if settings["pool"] and breaks is None and quantiles is None:
        breaks = _STAND_BREAKS
    indices = rows.groupby("species", sort=False)["hopkins_skellam"].first()
    groups, labels = Grouping(breaks, quantiles).groups(indices.to_numpy())
    rows["group"] = rows["species"].map(dict(zip(indices.index, groups, strict=True)))

    sites = _within_sites(rows, ["site"])
    aggregation = _over_sites(
        _within_sites(rows[rows["group"] != ""], ["group", "site"]), ["group"]
    )
    aggregation = aggregation.iloc[
        np.lexsort([aggregation["rank"], aggregation["group"].map(labels.index)])
    ]
    tables = {
        "plots": plots,
        "sites": sites.iloc[np.lexsort([sites["rank"], sites["site"].factorize()[0]])],
        "ranking": _rank_over_sites(sites),
        "aggregation": aggregation,
    }
    tables = {name: table[COLUMNS[name]].reset_index(drop=True) for name, table in tables.items()}
    return PlotsResult(**tables, results=results, run=run)


def _plot_rows(name: str, site: str, result: Result) -> pd.DataFrame:
    parts = [result.accuracy.assign(own_radius=False)]
    if result.with_radius is not None:
        parts.append(result.with_radius.accuracy.assign(own_radius=True, radius=np.nan))
    rows = pd.concat(parts).merge(result.species[["species", "hopkins_skellam"]], on="species")
    return rows.assign(
        plot=name,
        site=site,
        species=f"{name!r}: " + rows["species"],
        seen=rows["estimator"].isin(list(result.run.get("trained_here", ()))),
    )


def _with_ranks(tables: Sequence[pd.DataFrame]) -> pd.DataFrame:
    rows = pd.concat(tables, ignore_index=True)
    rows = rows[rows.groupby(METHOD, dropna=False)["plot"].transform("nunique") == len(tables)]
    is_count = rows["estimator"] == REFERENCE
    has_radius = rows["own_radius"] | rows["radius"].notna()
    if has_radius.any():
        # A count within a radius is the same at every order. One without needs the true density.
        same = ["species", "estimator", "design_points", "radius", "own_radius"]
        rows = rows[~is_count | (has_radius & ~rows.duplicated(same))]
    rows = rows.assign(
        reliable=is_reliable(rows), in_time=error_in_equal_time(rows).round(DECIMALS)
    )
    by_species = rows["in_time"].where(rows["reliable"]).groupby(rows["species"])
    return rows.assign(
        rank=by_species.rank().fillna(by_species.transform("size")),
        rrmse=usable_error(rows),
        method=rows.groupby(METHOD, dropna=False).ngroup(),
    )


def _within_sites(rows: pd.DataFrame, keys: list[str]) -> pd.DataFrame:
    """Weights that saw one map of a site have seen the site."""
    return _summarise_by(
        rows,
        keys,
        species=("species", "size"),
        hopkins_skellam=("hopkins_skellam", "median"),
        seen=("seen", "any"),
    )


def _over_sites(sites: pd.DataFrame, keys: list[str]) -> pd.DataFrame:
    return _summarise_by(
        sites,
        keys,
        sites=("site", "size"),
        species=("species", "sum"),
        rank_se=("rank", "sem"),
        worst_rrmse=("rrmse", "max"),
        sites_seen=("seen", "sum"),
    )


def _summarise_by(rows: pd.DataFrame, keys: list[str], **further: tuple[str, str]) -> pd.DataFrame:
    medians = {name: (name, "median") for name in ("rrmse", "rbias", "minutes")}
    means = {name: (name, "mean") for name in ("rank", "coverage", "reliable", "may_cancel")}
    groups = rows.groupby([*keys, *METHOD, "method"], dropna=False, sort=False, as_index=False)
    return groups.agg(**medians, **means, **further)


def _rank_over_sites(sites: pd.DataFrame) -> pd.DataFrame:
    table = _over_sites(sites, []).sort_values(["rank", "rrmse"], kind="stable").set_index("method")
    furthest = sites.sort_values("rbias", key=abs, ascending=False).drop_duplicates("method")
    table["worst_rbias"] = furthest.set_index("method")["rbias"]
    contenders = table.index[table["estimator"] != REFERENCE]
    ranks = sites.pivot(index="site", columns="method", values="rank")[contenders]
    table["sites_won"] = winners(sites, "site")["method"].value_counts()
    table["sites_won"] = table["sites_won"].fillna(0).astype(int)
    close = tied_with_best(contenders[0], ranks) if len(contenders) else []
    table["close_to_best"] = table.index.isin(close)
    return table.join(_bootstrap_ranks(ranks))


def _bootstrap_ranks(ranks: pd.DataFrame) -> pd.DataFrame:
    """Where each method comes when the sites are drawn again, with replacement."""
    sites, columns = len(ranks), ["first", "place_lower", "place_upper"]
    if sites < 2 or ranks.empty:
        return pd.DataFrame(np.nan, index=ranks.columns, columns=columns)
    drawn = np.random.default_rng(0).multinomial(sites, np.full(sites, 1 / sites), _RESAMPLES)
    totals = pd.DataFrame(drawn @ ranks.to_numpy(), columns=ranks.columns).round(DECIMALS)
    places = totals.rank(axis="columns", method="min")
    # Methods that are the same formula on some design share the lead.
    first = (places == 1).div((places == 1).sum(axis="columns"), axis="index").mean()
    limits = (places.quantile(q, interpolation="nearest") for q in (0.025, 0.975))
    return pd.DataFrame(dict(zip(columns, (first, *limits), strict=True)))


def winners(table: pd.DataFrame, key: str) -> pd.DataFrame:
    """The best distance method of each site or group, if any is reliable there."""
    usable = table[(table["estimator"] != REFERENCE) & (table["reliable"] > 0)]
    return usable.sort_values(["rank", "rrmse"], kind="stable").drop_duplicates(key)


def notable_methods(result: PlotsResult) -> dict[str, pd.Series]:
    """The rows of the ranking that an answer speaks of, by their part in it, where there is one."""
    ranking, known = result.ranking, next(iter(result.results.values())).run["estimators"]
    names = ranking["estimator"]
    usable = (names != REFERENCE) & (ranking["reliable"] > 0)
    in_quarters = names.map(lambda name: known[name]["protocol"] == "sectors")
    in_quarters &= (ranking["sectors"] == 4) & (ranking["order"] == 1)
    published = names.map(is_citable)
    no_limit = ranking["radius"].isna() & ~ranking["own_radius"]
    parts = {
        "leader": usable,
        "counts": names == REFERENCE,
        "quarters": usable & in_quarters,
        "published": usable & published,
        "published quarters": usable & published & in_quarters,
        "unseen": usable & (ranking["sites_seen"] == 0),
        "textbook": (names == TEXTBOOK) & in_quarters & (no_limit | ~no_limit.any()),
    }
    return {part: ranking[rows].iloc[0] for part, rows in parts.items() if rows.any()}
