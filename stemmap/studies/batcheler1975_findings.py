"""What Batcheler (1975) reports and claims, beside what the study found."""

from collections.abc import Iterator

import pandas as pd
from scipy.stats import binomtest

from stemmap.studies import published
from stemmap.studies.batcheler1975 import USUAL_POINTS, table_1
from stemmap.studies.findings import (
    LEVEL,
    Claim,
    ComparedValue,
    count_of,
    percentages,
    verdicts,
    within,
)
from stemmap.studies.study_run import SIMULATED, Tables

# What his own simulations gave for a nominal 95%, and he called realistic.
_REALISTIC = 0.9
_LAST_DIGIT = 0.01
_MEANS = ["index", "frequency", "coverage", "unbounded", "failed"]
_NOTES = (
    "The paper's populations are not available, and it does not give their numbers of points. "
    f"Comparisons are at {USUAL_POINTS} points, on other populations of the same range.",
    "The paper's true densities were themselves estimates from plots. Here they are exact.",
    "A PLE as large as the estimate holds every lower density. Such surveys are called unbounded.",
    "On a random pattern the wide limit finds a tree at 75% of points, and the narrow one at 30%.",
)


def conclude(measured: Tables) -> Tables:
    accuracy, tallies = measured["accuracy"], measured["tallies"]
    grouped = accuracy.groupby(["map", "pattern", "estimator", "points", "limit"], sort=False)
    medians = grouped[["median_error", "median_absolute_error"]].median()
    tables = {
        "table1": table_1(),
        "coverage": grouped[_MEANS].mean().join(medians).reset_index(),
        "coverage-by-index": _coverage(tallies[tallies["limit"] == "none"], "index_class"),
        "coverage-by-frequency": _coverage(tallies, "frequency_class"),
    }
    printed = list(_compare_table_1(tables["table1"]))
    claims = [_table_claim(printed), *_claims(accuracy, tables["coverage-by-index"])]
    return tables | verdicts([*printed, *_compare_coverage(tables)], claims, _NOTES)


def _coverage(tallies: pd.DataFrame, classes: str) -> pd.DataFrame:
    sums = tallies.groupby(["map", "points", classes])[["surveys", "held", "unbounded"]].sum()
    shares = {"coverage": sums["held"], "unbounded": sums["unbounded"]}
    return (
        sums[["surveys"]]
        .assign(**{k: v / sums["surveys"] for k, v in shares.items()})
        .reset_index()
    )


def _compare_table_1(table: pd.DataFrame) -> Iterator[ComparedValue]:
    for points, row in table.set_index("points").iterrows():
        for (column, ours), theirs in zip(
            row.items(), published.BATCHELER_TABLE_1[points], strict=True
        ):
            yield within("Table 1", f"N = {points}, {column}", theirs, ours, _LAST_DIGIT)


def _compare_coverage(tables: Tables) -> Iterator[ComparedValue]:
    usual = {name: table[table["points"] == USUAL_POINTS] for name, table in tables.items()}
    random = usual["coverage"].query("pattern == 'random' and limit == 'none'")
    ours = random.set_index("estimator")["index"]["batcheler"]
    yield within("Introduction", "Ā, random", published.BATCHELER_RANDOM_INDEX, ours, 0.05)
    for row in usual["coverage-by-index"].itertuples():
        if row.map == SIMULATED:
            counts = published.BATCHELER_SIMULATED[row.index_class]
            yield _share(
                "Figure 2", f"PLE holds, {row.map}, {row.index_class}", counts, row.coverage
            )
    for row in usual["coverage-by-frequency"].itertuples():
        if row.map != SIMULATED:
            counts = published.BATCHELER_NATURAL[row.frequency_class]
            quantity = f"PLE holds, {row.map}, {row.frequency_class}"
            yield _share("Figure 3", quantity, counts, row.coverage)


def _share(source: str, quantity: str, counts: tuple[int, int], ours: float) -> ComparedValue:
    """His few populations leave a wide range of rates that could have given his count."""
    held, tried = counts
    low, high = binomtest(held, tried).proportion_ci(LEVEL)
    criterion = f"{low:.2f} to {high:.2f}"
    return ComparedValue(source, quantity, held / tried, ours, criterion, low <= ours <= high)


def _table_claim(printed: list[ComparedValue]) -> Claim:
    agreed = pd.Series([row.agrees for row in printed])
    wrong = [f"; {r.quantity} is {r.ours:.2f}, not {r.published}" for r in printed if not r.agrees]
    evidence = f"{count_of(agreed)} cells{''.join(wrong)}"
    return Claim("Table 1 follows from its formulas", "formula", agreed.all(), evidence)


def _claims(accuracy: pd.DataFrame, by_index: pd.DataFrame) -> Iterator[Claim]:
    for name, rows in accuracy.groupby("map", sort=False):
        plain = rows[rows["estimator"] == "batcheler"]
        held = plain.groupby(["limit", "points"])["coverage"].mean()
        by_points = held["none"].rename(lambda points: f"N = {points}:")
        yield Claim(
            f"Without a limit the PLE is realistic: it holds in {_REALISTIC:.0%} of surveys",
            name,
            held["none", USUAL_POINTS] >= _REALISTIC,
            percentages(by_points, ".0%"),
        )
        limited = held.xs(USUAL_POINTS, level="points").drop("none")
        yield Claim(
            "It is realistic with a limit too",
            name,
            (limited >= _REALISTIC).all(),
            percentages(limited, ".0%"),
        )
        classes = by_index[(by_index["map"] == name) & (by_index["points"] == USUAL_POINTS)]
        coverage = classes.set_index("index_class")["coverage"]
        yield Claim(
            "It fails only in extremely aggregated populations (Ā above 3)",
            name,
            (coverage.drop("Ā above 3", errors="ignore") >= _REALISTIC).all(),
            ", ".join(
                f"{row.index_class}: {row.coverage:.0%} ({row.unbounded:.0%} unbounded)"
                for row in classes.itertuples()
            ),
        )
        yield from _best_limit_claim(name, rows)


def _best_limit_claim(name: str, rows: pd.DataFrame) -> Iterator[Claim]:
    usual = rows[(rows["points"] == USUAL_POINTS) & (rows["limit"] == "none")]
    wide = usual.pivot(index=["pattern", "species"], columns="estimator")
    errors = wide["median_absolute_error"][wide["index"]["batcheler"] > 3]
    if len(errors):
        better = errors["batcheler-best"] < errors["batcheler"]
        yield Claim(
            "Where Ā is above 3, the limit with the least PLE/D is more accurate than none",
            name,
            better.mean() > 0.5,
            f"in {count_of(better)} populations; median error: "
            + percentages(errors.median(), ",.0%"),
        )
