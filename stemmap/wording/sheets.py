"""What a field sheet shows, in words."""

import math
from collections.abc import Iterable

import numpy as np
import pandas as pd

from stemmap.analysis.sheets.groups import POOLED
from stemmap.analysis.sheets.result import SheetResult, asked_of, groups_of
from stemmap.analysis.sheets.stands import UNWEIGHTED
from stemmap.analysis.stand.traits import BASAL_AREA
from stemmap.base.errors import listing
from stemmap.base.phrases import counted, nth_nearest
from stemmap.base.spelling import spelled
from stemmap.base.version import package_version
from stemmap.estimators.catalogue import CATALOGUE, TEXTBOOK
from stemmap.io.sheets.sheet import Sheet, contents_of
from stemmap.survey.protocols import protocol_of
from stemmap.survey.samples import STAND, readings_of
from stemmap.wording.designs import measuring

_PATTERNS = {"clumped": "clumped", "regular": "more regular than random"}
# The textbook's basal area over the weighted one, and the gap between their shares of a species.
_NOTABLE_RATIO, _NOTABLE_GAP = 1.15, 0.1


def conclusions(result: SheetResult) -> list[str]:
    """The answer first, and then what it assumed."""
    if result.recommended is None:
        return [f"Nothing is recommended: {result.reason}."]
    figure = f", {_density(result, result.recommended)}" * _has_one_answer(result)
    sentences = [
        f"Recommended: {result.recommended}{figure}, because {result.reason}.",
        _published(result),
        _basal_area(result),
        _against_textbook(result),
        _differences(result),
        result.pooling,
        *(_pattern(fit) for _, fit in result.clumping.iterrows() if not result.by),
        _chi_square(result),
        _population(result),
        _transects(result),
    ]
    return [*filter(None, sentences)]


def understood(sheet: Sheet, also_used: Iterable[str]) -> list[str]:
    """How the sheet was read, less any claim that these columns were not used."""
    contents = contents_of(sheet)
    used = {column for name in also_used for column in contents.tree_columns(name)}
    return contents.summary(used | set((contents.coordinates or ())[:2]))


def digits(values: pd.Series) -> str:
    """Two decimals, as densities are usually published, and more for the very rare."""
    return ".4f" if ((values > 0) & (values < 1)).any() else ".2f"


def _with_limits(value: float, row: pd.Series, unit: str, form: str = ".2f") -> str:
    limits = (
        "" if math.isnan(row["upper"]) else f" ({row['lower']:{form}} to {row['upper']:{form}})"
    )
    return f"{value:{form}} {unit}{limits}"


def _density(result: SheetResult, estimator: str) -> str:
    row = result.estimates[result.estimates["estimator"] == estimator].iloc[-1]
    return _with_limits(
        row["density"], row, "trees/ha", digits(result.estimates["density"])
    ) + _whose(result)


def _has_one_answer(result: SheetResult) -> bool:
    return all(name == POOLED for name in groups_of(result)[-1].labels.values())


def _whose(result: SheetResult) -> str:
    return f" for {POOLED}" * bool(result.by)


def _published(result: SheetResult) -> str:
    if result.published in (None, result.recommended):
        return ""
    figure = f": {_density(result, result.published)}" * _has_one_answer(result)
    source = CATALOGUE[result.published].source.split(";")[0]
    return f"The best published estimator is {result.published} ({source}){figure}."


def _basal_area(result: SheetResult) -> str:
    rows = result.totals[result.totals["quantity"] == BASAL_AREA]
    unweighted = ""
    if (result.stand["note"] == UNWEIGHTED).any() or (rows["note"] == UNWEIGHTED).any():
        unweighted = (
            "One distance at a point cannot weight its tree, so the stand table is the textbook's "
            "alone: it has no intervals, and tends to overstate big trees."
        )
    if rows.empty and len(result.stand) and result.sheet is not None:
        why = contents_of(result.sheet).why_no_sizes or "No tree has a size."
        return f"There is no basal area. {why} {unweighted}".strip()
    if not _has_one_answer(result) or rows.empty or math.isnan((row := rows.iloc[-1])["estimate"]):
        return unweighted
    differs = row["textbook"] > 0 and not math.isclose(row["estimate"], row["textbook"])
    classic = f"; {row['textbook']:.2f} by the textbook ({_textbook(result)})" * differs
    figure = _with_limits(row["estimate"], row, "m²/ha") + _whose(result)
    return f"Basal area: {figure}{classic}. {unweighted}".strip()


def _textbook(result: SheetResult) -> str:
    is_cut = result.estimates["censored"].any()
    return TEXTBOOK + f", {CATALOGUE[TEXTBOOK].vacancy_note}" * bool(is_cut)


def _against_textbook(result: SheetResult) -> str:
    def where(row: pd.Series) -> str:
        return f" in {' '.join(row.iloc[: len(result.by)])}" * bool(result.by)

    found = []
    totals = result.totals[
        (result.totals["quantity"] == BASAL_AREA) & result.totals["lower"].notna()
    ]
    ratios = (totals["textbook"] / totals["estimate"]).dropna()
    if len(ratios) and abs(np.log(ratios)).max() > math.log(_NOTABLE_RATIO):
        row = totals.loc[abs(np.log(ratios)).idxmax()]
        gap = row["textbook"] / row["estimate"] - 1
        found.append(
            f"its basal area{where(row)} is {abs(gap):.0%} {'higher' if gap > 0 else 'lower'}"
        )
    gaps = (result.stand["relative_density"] / 100 - result.stand["share_density"]).abs().dropna()
    if len(gaps) and gaps.max() > _NOTABLE_GAP:
        row = result.stand.loc[gaps.idxmax()]
        found.append(
            f"it gives {row['species']}{where(row)} {row['relative_density']:.0f}% of the trees "
            f"against {row['share_density']:.0%}"
        )
    if not found:
        return ""
    return (
        f"The textbook differs much here: {', and '.join(found)}. It counts a tree in a gap as one "
        "in a thicket, so report the weighted figures and give its own for comparison."
    )


def _differences(result: SheetResult) -> str:
    tested = result.comparisons.dropna(subset="p_value")
    if tested.empty:
        return ""
    rows = tested[tested["p_value"] < 1 - result.level].sort_values("p_value")
    if rows.empty:
        return f"No two groups differ clearly ({counted(len(tested), 'comparison')})."
    each = (
        f"{row.first} has {row.ratio:.2f} times the {row.quantity.replace('_', ' ')} of "
        f"{row.second}"
        for row in rows.itertuples()
    )
    return f"Clear differences: {listing(each, 3)}."


def _pattern(fit: pd.Series) -> str:
    if math.isnan(fit["p_value"]):
        return "Pattern: too few trees to test against randomness."
    pattern = _PATTERNS.get(fit["pattern"], "no clear departure from random")
    k = f"k = {fit['k']:.4g}, where smaller is more clumped"
    if not math.isfinite(fit["k"]):
        k = "k = ∞, so the fit found no clumping" if fit["k"] > 0 else "k could not be fitted"
    return f"Pattern: {pattern} (p = {fit['p_value']:.3f}); {k}."


def _chi_square(result: SheetResult) -> str:
    rows, form = (
        result.estimates.dropna(subset="chi_square_upper"),
        digits(result.estimates["density"]),
    )
    if result.by or rows.empty:
        return ""
    lower, upper = rows.iloc[0][["chi_square_lower", "chi_square_upper"]]
    limits = f"{lower:{form}} to {upper:{form}}"
    return f"Pollard's χ² interval, which holds only on a random pattern: {limits}."


def _population(result: SheetResult) -> str:
    names = result.estimates["estimator"].unique()
    if not any(CATALOGUE[name].reads_population for name in names if name in CATALOGUE):
        return ""
    is_stand = result.population == STAND
    said = f"Population: {'a whole stand' if is_stand else 'one species'}"
    if result.sheet is None or "population" in asked_of(result):
        return f"{said}."
    if is_stand:
        return f"{said}, as several species are named."
    return f"{said}. If the crew took trees of any species, add {spelled('population', STAND)}."


def _lines(result: SheetResult) -> int:
    transects = None if result.sheet is None else contents_of(result.sheet).visits.transect
    if transects is None:
        transects = groups_of(result)[0].sample.transects
    return 0 if transects is None else len(np.unique(transects))


def _transects(result: SheetResult) -> str:
    if not (count := _lines(result)):
        draft = result.sheet and contents_of(result.sheet).draft
        if not draft or draft.strict or draft.declares("transect"):
            return ""
        way = spelled("column", {"transect": "NAME"})
        return f"The points were taken as scattered. If they lie on transects, add {way}."
    few = " With so few, ground that no transect crossed may differ by more." * (count < 3)
    return (
        f"The intervals allow for points of one transect being alike. They take the "
        f"{counted(count, 'transect')} as placed without regard to the trees, and their points "
        f"as in order.{few}"
    )


def methods(result: SheetResult) -> str:
    """A paragraph for a paper, with citations that `papers_behind` knows."""
    groups, lines = groups_of(result), _lines(result)
    sample = groups[0].sample if result.sheet is None else result.sheet.sample
    points = sample.points
    if result.sheet is not None and contents_of(result.sheet).origin is None:
        points = int(contents_of(result.sheet).visits.point.max()) + 1
    sectors, order = getattr(sample, "sectors", 1), getattr(sample, "order", 1)
    where = f"At {counted(points, 'point')}" + f" on {counted(lines, 'transect')}" * bool(lines)
    work = measuring(protocol_of(sample), sectors, order, getattr(sample, "radius", None))
    readings = readings_of(sample)
    vacant, lost = np.isinf(readings).sum(), np.isnan(readings).sum()
    sentences = [
        f"{where}, the protocol was to {work}.",
        f"Of {readings.size - lost:,} searches, {vacant:,} ended before the {nth_nearest(order)} "
        "tree was found." * bool(vacant),
        f"{lost:,} searches that could not be made were left out." * bool(lost),
        *_estimators(result),
        *_of_stand(result),
        f"Intervals are at the {100 * result.level:g}% level, with the point as the sampling unit"
        + ", and allow for the likeness of points on one transect" * bool(lines)
        + ".",
        "Strata were weighted by area, and their limits combined after Zou and Donner 2008."
        * any(group.strata for group in groups),
        _of_comparisons(result),
    ]
    return " ".join(filter(None, sentences))


def _estimators(result: SheetResult) -> list[str]:
    def cited(name: str) -> str:
        entry = CATALOGUE.get(name)
        if entry is None:
            return name
        source = entry.source.removeprefix("stemmap").removeprefix(", ") or "unpublished"
        return f"“{name}”{entry.method and f', {entry.method}'} ({source})"

    if result.recommended is None:
        return []
    beside = result.published not in (None, result.recommended)
    return [
        f"Density was estimated in stemmap {package_version()} by {cited(result.recommended)}.",
        f"The estimate by {cited(str(result.published))} is given beside it." * beside,
    ]


def _of_stand(result: SheetResult) -> list[str]:
    if len(result.totals) == len(groups_of(result)) and result.stand.empty:
        return []
    if UNWEIGHTED in {*result.stand["note"], *result.totals["note"]}:
        return ["Each measured tree was given an equal share of it (Cottam and Curtis 1956)."]
    return [
        "Each measured tree was weighted by the density at its own point (Morisita 1957), and the "
        "weights were scaled to that estimate. Limits of the stand's figures are Student's t, on "
        "the log scale for totals, with the allowance for rare large values of Fay and Feuer 1997.",
        "Figures marked as the textbook's give every tree an equal share (Cottam and Curtis 1956).",
    ]


def _of_comparisons(result: SheetResult) -> str:
    if result.comparisons.empty:
        return ""
    paired = ", paired where groups shared their points" * bool(result.comparisons["paired"].any())
    return (
        f"Groups were compared by t-tests of the log ratio with jackknife errors{paired}; p-values "
        "were adjusted for each quantity after Holm 1979."
    )
