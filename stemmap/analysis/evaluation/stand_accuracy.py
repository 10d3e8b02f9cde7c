"""Every figure of the stand tables, made as `estimate` makes it and set against the map."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from functools import partial, reduce
from operator import add
from typing import Any

import numpy as np
import pandas as pd

from stemmap.analysis.evaluation.accuracy import Forest
from stemmap.analysis.evaluation.tally import Tally
from stemmap.analysis.stand import traits as kinds
from stemmap.analysis.stand.counted import CountedTrees, unscaled
from stemmap.analysis.stand.diversity import (
    INDICES,
    diversity,
    of_species,
    plain_diversity,
    species_counts,
)
from stemmap.analysis.stand.survey import Layer
from stemmap.analysis.stand.totals import Stratum, estimates_of, limits_of
from stemmap.analysis.stand.traits import (
    WHOLE,
    Traits,
    basal_areas_of,
    class_breaks,
    class_label,
    diameters_of,
)
from stemmap.analysis.stand.weights import MeasuredTrees, can_weigh
from stemmap.base.errors import StemmapError, warn
from stemmap.base.lists import as_list
from stemmap.base.spelling import option_name
from stemmap.base.types import Floats, Progress
from stemmap.estimators.catalogue import CATALOGUE
from stemmap.estimators.estimates import Estimates
from stemmap.estimators.estimator import Entry
from stemmap.maps.stem_map import StemMap
from stemmap.survey.crew import Block, Crew, block_count, nth_block
from stemmap.survey.design import Design
from stemmap.survey.ground import Ground
from stemmap.survey.samples import PlotSample, PrismSample, Sample, SectorSample, fieldwork_of
from stemmap.survey.subsamples import ranked_with_trees, with_sizes
from stemmap.survey.trees import Trees

# The design's own sectors, in two ways; then other surveys of as many trees from its points.
METHODS = WEIGHTED, TEXTBOOK, K_TREE, PLOTS, PRISM = (
    "weighted",
    "textbook",
    "k-tree",
    "fixed-area",
    "prism",
)


def sized_stand(stem_map: StemMap) -> StemMap:
    """The map as a crew that measures diameters sees it."""
    unsized = stem_map.trees["dbh"].isna() if "dbh" in stem_map.trees else np.ones(1, bool)
    if unsized.all() or not unsized.any():
        return stem_map
    warn(
        f"{unsized.sum():,} trees of {stem_map.name} have no diameter, and were left out of the "
        f"stand. Give {option_name('min_dbh')} to say which trees count."
    )
    return replace(stem_map, trees=stem_map.trees[~unsized])


def traits_of(
    trees: pd.DataFrame,
    dbh_classes: Any = None,
    sums: Any = None,
    means: Any = None,
) -> Traits:
    """Of a map's trees. One with several stems has the basal area of them all."""
    breaks = class_breaks(dbh_classes)
    codes, names = trees["species"].astype(str).factorize(sort=True)
    areas: Any = basal_areas_of(trees)
    is_sized = not np.isnan(areas).any()
    if breaks and not is_sized:
        raise StemmapError(
            f"Size classes need diameters, and this map has none. Leave out "
            f"{option_name('dbh_classes')}, or say which column holds them and in what unit.",
            {"dbh_classes": None},
        )

    def numbers(columns: Sequence[str]) -> dict[str, Floats]:
        if absent := [c for c in columns if c not in trees.select_dtypes("number")]:
            raise StemmapError(f'The trees of this map have no column of numbers "{absent[0]}".')
        return {column: trees[column].to_numpy(float) for column in columns}

    areas = areas if is_sized else None
    diameters = None if areas is None else diameters_of(areas)
    return Traits(
        codes,
        list(names),
        areas,
        diameters,
        breaks,
        numbers(as_list(sums)),
        numbers(as_list(means)),
    )


@dataclass(frozen=True, eq=False)
class StandTrial:
    """`entries` are the estimators that the tables may follow."""

    traits: Traits
    entries: Sequence[Entry]
    min_trees: int
    replicates: int
    seed: int


def stand_accuracy(
    forest: Forest, designs: Sequence[Design], trial: StandTrial, progress: Progress
) -> pd.DataFrame:
    traits = trial.traits
    census = Stratum(traits.values.tocsc() * (len(traits.species) / forest.window.area), 0)
    truth = estimates_of([census._replace(points=len(traits.species))], traits.statistics)[0]
    figures = traits.statistics.assign(truth=truth)
    is_species = figures["table"] == kinds.OF_SPECIES
    common = np.bincount(traits.species)[figures["member"].where(is_species, 0)] >= trial.min_trees
    figures = figures[(figures["truth"] != 0) & (common | ~is_species)]
    scored = pd.concat([figures, _true_diversity(traits)])
    tables = []
    for done, design in enumerate(designs):
        progress("Scoring the stand tables", done, len(designs))
        survey = partial(_tally_block, trial, figures, design, forest.ground(design))
        numbers = range(block_count(design.points, trial.replicates))
        blocks = (nth_block(trial.seed, design.points, trial.replicates, n) for n in numbers)
        tallies = forest.workers.map((partial(survey, b), forest.shared[0]) for b in blocks)
        tally = reduce(add, tallies)
        fieldwork = _fieldwork_table(tally, design, forest)
        tables.append(_accuracy_table(tally, scored, traits, design).join(fieldwork, on="method"))
    return pd.concat(tables, ignore_index=True)


def _true_diversity(traits: Traits) -> pd.DataFrame:
    truth = plain_diversity(np.bincount(traits.species).astype(float))
    rows = pd.DataFrame({"quantity": INDICES, "truth": truth})
    rows = rows.assign(table=kinds.OF_STAND, member=-1)
    return rows if len(traits.names) > 1 else rows[:0]


def _diversity(traits: Traits, method: str, sample: Sample, stratum: Stratum) -> Floats:
    """[estimate or limit, replicate, index]. The textbook's has no limits."""
    measured: MeasuredTrees | CountedTrees
    if isinstance(sample, PlotSample | PrismSample):
        measured = CountedTrees.virtually(sample)
    else:
        assert isinstance(sample, SectorSample)
        measured = MeasuredTrees.virtually(sample)
    found = diversity([of_species(stratum, traits)], [species_counts(measured, traits)], 0.95)
    if method == TEXTBOOK:
        return np.array([found.textbook, found.lower * np.nan, found.upper * np.nan])
    return np.array([found.estimate, found.lower, found.upper])


def _tally_block(
    trial: StandTrial,
    figures: pd.DataFrame,
    design: Design,
    ground: Ground,
    block: Block,
    trees: Trees,
) -> Tally:
    values = np.full((3, len(METHODS), block.replicates, len(figures)), np.nan)
    true_indices = _true_diversity(trial.traits)["truth"].to_numpy()
    indices = np.full((*values.shape[:3], len(true_indices)), np.nan)
    work = np.full((len(METHODS), 2), np.nan)
    for method, sample in _sample_by_method(
        Crew(trees, ground, block, identify=True), design
    ).items():
        place = METHODS.index(method)
        work[place] = fieldwork_of(sample)[:2]
        estimates, stratum = _estimates_and_totals(trial, method, sample)
        if stratum is not None:
            values[0, place] = estimates_of([stratum], figures)
        if stratum is not None and estimates is not None:
            values[1:, place] = limits_of([stratum], figures, 0.95, estimates)
        if stratum is not None and len(true_indices):
            indices[:, place] = _diversity(trial.traits, method, sample, stratum)
    ratios = np.concatenate([values / figures["truth"].to_numpy(), indices / true_indices], axis=3)
    tally = Tally.of(ratios.swapaxes(2, 3).reshape(3, -1, block.replicates))
    return replace(tally, fieldwork=work * block.replicates)


def _sample_by_method(crew: Crew, design: Design) -> dict[str, Sample]:
    """What the crew writes down for each method."""
    in_sectors, circle = crew.sectors(design), replace(design, sectors=1, order=design.trees)
    surveys: dict[str, Sample] = {WEIGHTED: in_sectors, TEXTBOOK: in_sectors}
    surveys[K_TREE] = ranked_with_trees(crew.k_tree(circle))
    surveys[PLOTS] = crew.fixed_area(circle)
    by_prism = crew.prism(circle)
    if by_prism.tree_rows is not None:
        surveys[PRISM] = by_prism
    return surveys


def _estimates_and_totals(
    trial: StandTrial, method: str, sample: Sample
) -> tuple[Estimates | None, Stratum | None]:
    """The density that sets the intervals, if the method gives any, and the points' totals."""
    traits = trial.traits
    if isinstance(sample, PlotSample | PrismSample):
        return unscaled(CATALOGUE[method].run(sample)), CountedTrees.virtually(sample).stratum(
            traits
        )
    assert isinstance(sample, SectorSample)
    if traits.basal_areas is not None and method != K_TREE:
        sample = with_sizes(sample, traits.basal_areas)
    layer = Layer(MeasuredTrees.virtually(sample), traits)
    if method == TEXTBOOK:
        return None, layer.textbook()
    return layer.recommended(trial.entries) if can_weigh(sample) else (None, None)


def _fieldwork_table(tally: Tally, design: Design, forest: Forest) -> pd.DataFrame:
    """For each method its minutes, and the size of its plots or the factor of its prism."""
    distances, searched = (np.asarray(tally.fieldwork) / tally.replicates).T
    minutes = design.points * forest.field_limits.effort.per_point(distances, searched)
    table = pd.DataFrame({"minutes": minutes, "plot_radius": np.nan, "baf": np.nan}, METHODS)
    [trees] = forest.populations.values()
    table.loc[PLOTS, "plot_radius"] = design.radius or trees.radius_for(
        design.trees, forest.window.area
    )
    if trees.diameters is not None:
        table.loc[PRISM, "baf"] = design.baf or trees.factor_for(design.trees, forest.window.area)
    return table


def _accuracy_table(
    tally: Tally, figures: pd.DataFrame, traits: Traits, design: Design
) -> pd.DataFrame:
    def labels(table: int, names: Sequence[str]) -> list[str]:
        members = zip(figures["table"], figures["member"], strict=True)
        return [names[member] if own == table else WHOLE for own, member in members]

    named = figures[["quantity", "truth"]].assign(
        species=labels(kinds.OF_SPECIES, traits.names),
        size_class=labels(kinds.OF_SIZE, [class_label(*limits) for limits in traits.classes]),
    )
    table = pd.concat([named.assign(method=method) for method in METHODS], ignore_index=True)
    about: Mapping[str, float] = {n: getattr(design, n) for n in ("points", "sectors", "order")}
    table = table.assign(**about, radius=design.radius or np.nan, **tally.columns())
    table["mean"] = table["truth"] * (1 + table["rbias"])
    table["coverage"] = tally.covering / np.where(tally.intervals > 0, tally.intervals, np.nan)
    table["intervals"] = tally.intervals / tally.replicates
    return table.dropna(subset="mean")
