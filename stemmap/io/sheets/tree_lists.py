"""Stage 5 for prisms and plots: a row for each tree, or a count for each point and species."""

import numpy as np
import pandas as pd

from stemmap.base.errors import quoted, which_rows
from stemmap.base.types import Floats, Integers, Mask
from stemmap.base.units import basal_area, stem_diameter
from stemmap.io.headers import header_key
from stemmap.io.sheets import lengths, list_slips, plot_sizes, trees
from stemmap.io.sheets.asides import each_cell
from stemmap.io.sheets.draft import Draft, is_mark
from stemmap.io.sheets.points import Visits
from stemmap.io.sheets.sample import Measurements
from stemmap.io.sheets.vocabulary import POSITIVE, SIZES
from stemmap.survey.prisms import limiting_distance
from stemmap.survey.protocols import PROTOCOLS
from stemmap.survey.samples import PlotSample, PrismSample

# What a cell of the column "borderline" makes its tree count for.
_IN_OR_OUT = {"": 1.0, "in": 1.0, "out": 0.0, "borderline": 0.5, "half": 0.5, "0.5": 0.5}
_YES_OR_NO = dict.fromkeys(("yes", "y", "x", "b", "true", "1"), 0.5)
_YES_OR_NO |= dict.fromkeys(("no", "n", "false", "0"), 1.0)
# Counts in one cell beyond these are taken for another kind of number.
_MOST_BY_PRISM, _MOST_IN_PLOT = 200, 10_000


def read_tree_list(draft: Draft, visits: Visits, visit: Integers) -> Measurements:
    """Its trees have a `tally`, and the `baf` or the `plot_area` with which they were counted."""
    is_prism = PROTOCOLS[draft.protocol].counts_by_size
    listed, why_no_sizes = _tree_records(draft, visit)
    lost = _points_not_measured(draft, visits, listed)
    found = listed[(listed["tally"] > 0) & ~lost[listed["visit"]]]
    list_slips.warn_of_repeated_trees(draft, found)
    sample: PlotSample | PrismSample
    if is_prism:
        factors = plot_sizes.factors(draft, visits, visit)
        found = _each_stem(draft, found.assign(baf=factors[found["visit"]]))
        found = found.assign(assumed_basal_area=_assumed_sizes(draft, found))
        limits = limiting_distance(stem_diameter(found["basal_area"]), found["baf"])
    else:
        areas, of_trees = plot_sizes.areas(draft, visits, visit, found)
        found, limits = found.assign(plot_area=of_trees), np.sqrt(of_trees / np.pi)
    list_slips.warn_of_distances(draft, found, np.asarray(limits))
    list_slips.warn_of_sizes(draft, found)
    list_slips.warn_of_lone_sizes(draft, found)
    found = _one_row_each(found)
    sample = _prism_sample(found, factors) if is_prism else _plot_sample(found, areas)
    found = found.drop(columns=["row", "metres", "is_blank", "is_lost"])
    return Measurements(sample, lost[:, None], found, why_no_sizes)


def _tree_records(draft: Draft, visit: Integers) -> tuple[pd.DataFrame, str]:
    """A record for each row or, where each species has a column of counts, for each cell."""
    index, columns = draft.table.cells.index, draft.use("count")
    rows = pd.DataFrame({"visit": visit, "column": 0, "row": np.arange(len(index))}, index)
    if len(columns) > 1:
        cells = [_of_species(draft, rows, column) for column in columns]
        return pd.concat(cells), "The sheet has only counts."
    species = trees.read_species(draft, 1)
    rows["species"] = "" if species is None else species[:, 0]
    rows["metres"] = _read_distances(draft)
    no_tree, is_lost = _rows_without_a_tree(draft, rows)
    sizes, why_no_sizes = trees.read_basal_areas(draft, (no_tree | is_lost)[:, None])
    if not draft.columns(*SIZES):
        why_no_sizes = "The sheet has no column of diameters or girths."
    rows["basal_area"] = np.nan if sizes is None else np.where(sizes > 0, sizes, np.nan)[:, 0]
    is_measured = rows["metres"].notna().to_numpy() | _is_filled(draft, *SIZES)
    is_tree = (is_measured | (rows["species"] != "").to_numpy(bool)) & ~no_tree & ~is_lost
    tally = is_tree.astype(float)
    if columns:
        counts = np.where(_is_overruled(draft), 0, _read_counts(draft, columns[0]))
        lacking = is_tree & ~is_measured & np.isnan(counts)
        draft.refuse_rows("count-missing", lacking, "has a species but no count.")
        draft.refuse_rows("count-differs", no_tree & (counts > 0), "has no tree, but a count.")
        tally, no_tree = np.where(np.isnan(counts), tally, counts), no_tree | (counts == 0)
    else:
        list_slips.ask_about_lone_names(draft, rows, is_tree & ~_has_measure(draft))
    rows = rows.assign(is_blank=(tally == 0) & ~no_tree & ~is_lost, is_lost=is_lost)
    return rows.assign(tally=tally * _borderline_shares(draft, tally > 0)), why_no_sizes


def _rows_without_a_tree(draft: Draft, rows: pd.DataFrame) -> tuple[Mask, Mask]:
    """Those that say there is none, and those that say their point was not measured."""
    vacancy, loss = _marks_of_vacancy(draft), draft.settings.marks_of_loss
    no_tree = draft.marked(vacancy, *draft.columns("species")) | _is_overruled(draft)
    is_lost = draft.marked(loss, *draft.columns("species", "count"))
    # In any other column a mark may be about a tree, so it counts only where none is described.
    is_bare = (rows["species"] == "").to_numpy(bool) & ~_has_measure(draft)
    no_tree |= is_bare & draft.marked(vacancy, *draft.columns("distance", *SIZES))
    no_tree |= is_bare & draft.marked(["0"], *draft.columns(*SIZES))
    is_alone = ~rows["visit"].duplicated(keep=False).to_numpy()
    is_bare &= is_alone & ~no_tree & ~_is_filled(draft, "count")
    others = draft.columns("status", "distance", *SIZES) + draft.without_role()
    return no_tree, is_lost | (is_bare & draft.marked(loss, *others))


def _is_overruled(draft: Draft) -> Mask:
    """A status of vacant leaves out the tree beside it."""
    return draft.marked(draft.settings.marks_of_vacancy, *draft.use("status"))


def _has_measure(draft: Draft) -> Mask:
    """The rows with a distance or a size above 0."""
    text = draft.table.texts()[draft.columns("distance", *SIZES)]
    return each_cell(text, lambda cells: cells.str.match(POSITIVE)).any(axis=1).to_numpy(bool)


def _is_filled(draft: Draft, *roles: str) -> Mask:
    filled = np.zeros(len(draft.table), bool)
    for column in draft.columns(*roles):
        filled |= ~draft.table.missing(column)
    return filled


def _read_distances(draft: Draft) -> Floats:
    if "distance" not in draft or draft.series:
        return np.full(len(draft.table), np.nan)
    metres, _ = lengths.read_lengths(draft, "distance", draft.use("distance")[:1])
    return np.where(np.isinf(metres[:, 0]), np.nan, metres[:, 0])


def _of_species(draft: Draft, rows: pd.DataFrame, column: str) -> pd.DataFrame:
    counts = _read_counts(draft, column)
    return rows.assign(
        species=column.strip(),
        basal_area=np.nan,
        metres=np.nan,
        tally=np.nan_to_num(counts),
        is_blank=~_is_filled(draft, "count"),
        is_lost=draft.marked(draft.settings.marks_of_loss, column),
    ).loc[lambda own: own["is_blank"] | own["is_lost"] | ~np.isnan(counts)]


def _marks_of_vacancy(draft: Draft) -> tuple[str, ...]:
    return "none", *draft.settings.marks_of_vacancy


def _read_counts(draft: Draft, column: str) -> Floats:
    text = draft.table.text(column)
    text = text.mask(is_mark(text, draft.settings.marks_of_loss), "")
    counts = draft.table.parse(text.mask(is_mark(text, _marks_of_vacancy(draft)), "0"), column)
    most = _MOST_BY_PRISM if PROTOCOLS[draft.protocol].counts_by_size else _MOST_IN_PLOT
    # A virtual prism at the edge of a map counts a tree for more than one.
    is_odd = (counts % 0.5 > 0) & (not draft.strict)
    fault = f"is no count of whole or half trees from 0 to {most:,}."
    draft.refuse_rows("not-a-count", (counts < 0) | (counts > most) | is_odd, fault, column)
    return counts


def _borderline_shares(draft: Draft, is_tree: Mask) -> Floats:
    """1 for a tree that is in, 0.5 for one on the borderline, and 0 for one that is out."""
    column = draft.one("borderline")
    if column is None:
        return np.ones(len(draft.table))
    # Under "in/out", a yes or a 1 would mean that the tree is in.
    meanings = _IN_OR_OUT if "out" in header_key(column) else _IN_OR_OUT | _YES_OR_NO
    text = draft.table.text(column).str.lower().mask(draft.table.missing(column), "")
    shares = text.astype(object).map(meanings).to_numpy(float)
    fault = "has to be in, out or borderline; or, under borderline, yes or no."
    draft.refuse_rows("not-a-mark", np.isnan(shares) & is_tree, fault, column)
    return np.nan_to_num(shares)


def _points_not_measured(draft: Draft, visits: Visits, listed: pd.DataFrame) -> Mask:
    """Those so marked. A point whose rows are all blank is empty, unless the user says not."""

    def at_visits(flags: pd.Series) -> Mask:
        return np.bincount(listed["visit"][flags], minlength=len(visits)) > 0

    is_blank, settings = listed["is_blank"], draft.settings
    lost, untouched = at_visits(listed["is_lost"]), at_visits(is_blank) & ~at_visits(~is_blank)
    if is_blank.all() and "empty" not in settings.vacant:
        raise draft.refusal("no-rows", "there is no tree filled in.")
    spare = listed.index[is_blank & ~untouched[listed["visit"]]].unique().tolist()
    if spare and not draft.strict:
        cause = f"left out {which_rows(spare)}, with no species, size or count."
        draft.warn("no-tree", cause, rows=spare)
    if "empty" in settings.not_measured:
        return lost | untouched
    if untouched.any() and "empty" not in settings.vacant:
        rows = listed.index[untouched[listed["visit"]]].unique().tolist()
        cause, fixes = (
            f"nothing is filled in at {visits.listed(untouched)}",
            draft.marking(["empty"]),
        )
        if draft.strict:
            raise draft.refusal("point-empty", f"{cause}.", fixes, rows)
        draft.warn("point-empty", f"{cause}, which was read as having no tree.", fixes, rows)
    return lost


def _each_stem(draft: Draft, found: pd.DataFrame) -> pd.DataFrame:
    """A prism counts each stem on its own, so a row with several gives a record for each."""
    role, columns = trees.size_columns(draft)
    is_forked = np.zeros(len(draft.table), bool)
    for column in draft.columns(*SIZES):
        is_forked |= draft.says(column, r"\d\s*[+;&|]\s*\d|\d,?\s+\d")
    is_forked |= sum(~draft.table.missing(column) for column in columns) > 1
    if draft.stems:
        stems = pd.concat(draft.stems.values())["diameter"].loc[lambda own: own > 0]
        is_forked = draft.table.cells.index.isin(stems.index[stems.index.duplicated()])
    if not is_forked.any():
        return found
    way = {"use_rows": draft.table.references(draft.rows(is_forked))}
    if len(columns) > 1:
        way |= draft.giving(role, columns)
    is_open = is_forked & ~(draft.confirmed() & bool(draft.stems))
    fault = "has several stems, which a prism counts one by one."
    draft.refuse_rows("prism-stems", is_open, fault, fixes={"If each was counted": way})
    found = found.drop(columns="basal_area").join(basal_area(stems).rename("basal_area"))
    return found.assign(is_stem=found.index.duplicated(keep=False))


def _assumed_sizes(draft: Draft, found: pd.DataFrame) -> pd.Series:
    """A tree with no diameter stands for as many trees as the others of its species do."""
    areas, tally = found["basal_area"], found["tally"].where(found["basal_area"].notna())
    species = found["species"].to_numpy()
    density = (tally / areas).groupby(species).transform("sum")
    means = tally.groupby(species).transform("sum") / density
    assumed = areas.where(areas.notna(), means.to_numpy())
    if areas.isna().any() and areas.notna().any():
        rows = found.index[areas.isna()].unique().tolist()
        outcome = "The density rests on the others of their species, so its interval is too narrow"
        if assumed.isna().any():
            unknown = sorted(set(found["species"][assumed.isna()]))
            outcome = f"There is no density where {quoted(unknown)} grows, as none of it has one"
        cause = f"no diameter is given in {which_rows(rows)}. Basal area needs none. {outcome}."
        draft.warn("size-missing", cause, rows=rows)
    return assumed


def _one_row_each(found: pd.DataFrame) -> pd.DataFrame:
    """A count of several trees is shared among as many records."""
    copies = np.ceil(found["tally"]).astype(int).to_numpy()
    shared = found.assign(tally=found["tally"] / copies)
    return shared.iloc[np.repeat(np.arange(len(found)), copies)]


def _prism_sample(found: pd.DataFrame, factors: Floats) -> PrismSample:
    visit, place = found["visit"].to_numpy(), found.groupby("visit").cumcount().to_numpy()
    shape = (1, len(factors), int(place.max(initial=0)) + 1)
    tallies, diameters = np.zeros(shape), np.full(shape, np.nan)
    tallies[0, visit, place] = found["tally"]
    diameters[0, visit, place] = stem_diameter(found["assumed_basal_area"])
    return PrismSample(tallies, diameters, factors[None])


def _plot_sample(found: pd.DataFrame, areas: Floats) -> PlotSample:
    on_whole_plot = found["tally"] * areas[found["visit"]] / found["plot_area"]
    counts = np.bincount(found["visit"], on_whole_plot, len(areas))
    is_whole = bool((counts % 1 == 0).all())
    return PlotSample((counts.astype(np.int64) if is_whole else counts)[None], areas[None])
