"""How a field sheet was surveyed and analysed, in a paragraph for a paper."""

import numpy as np
import pandas as pd

from stemmap.analysis.sheets.result import SheetResult, biomass_in, groups_of, weighting_in
from stemmap.analysis.sheets.stands import UNWEIGHTED
from stemmap.analysis.stand.survey import BY_POINT, EQUAL, LEARNT
from stemmap.analysis.stand.traits import BASAL_AREA
from stemmap.base.phrases import counted, nth_nearest
from stemmap.base.units import stem_diameter
from stemmap.base.version import package_version
from stemmap.estimators.catalogue import CATALOGUE
from stemmap.estimators.papers import citation
from stemmap.io.sheets.sheet import Sheet, contents_of
from stemmap.survey.protocols import protocol_of
from stemmap.survey.samples import PlotSample, PrismSample, Sample, readings_of
from stemmap.wording import sheet_names as names
from stemmap.wording.designs import measuring
from stemmap.wording.readable import rounded
from stemmap.wording.sheet_diversity import has_diversity
from stemmap.wording.sheet_results import FEW_GROUPS

_BY_POINT = (
    "For the other figures of the stand, each measured tree was weighted by the density at its own "
    "point (Morisita 1957), because trees in gaps are met more often than trees in thickets."
)
_WEIGHTINGS = {
    EQUAL: "Each measured tree was given an equal share of that density.",
    BY_POINT: _BY_POINT,
    LEARNT: f"{_BY_POINT} The densest points were played down, and where the estimator gave its "
    "own basal area, the weights were adjusted by tree size to add up to it.",
}


def methods(result: SheetResult) -> str:
    """The paragraph. Cite only works of `PAPERS`, from which its references are listed."""
    sentences = [
        *_fieldwork(result),
        *_trees_measured(result),
        *_density(result),
        *_stand(result),
        *_biomass(result),
        *_diversity(result),
        *_intervals(result),
        *_pooling(result),
        *_comparisons(result),
    ]
    return " ".join(sentences)


def transect_count(result: SheetResult) -> int:
    transects = None if result.sheet is None else contents_of(result.sheet).visits.transect
    if transects is None:
        transects = groups_of(result)[0].sample.transects
    return 0 if transects is None else len(np.unique(transects))


def effort(result: SheetResult) -> str:
    """Such as "60 points on 6 transects"."""
    points = _whole_sample(result).points
    if result.sheet is not None and contents_of(result.sheet).origin is None:
        points = int(contents_of(result.sheet).visits.point.max()) + 1
    transects = transect_count(result)
    if transects:
        return f"{counted(points, 'point')} on {counted(transects, 'transect')}"
    return counted(points, "point")


def is_unweighted(result: SheetResult) -> bool:
    return UNWEIGHTED in {*result.stand["note"], *result.totals["note"]}


def _whole_sample(result: SheetResult) -> Sample:
    return groups_of(result)[0].sample if result.sheet is None else result.sheet.sample


def _fieldwork(result: SheetResult) -> list[str]:
    sample = _whole_sample(result)
    if isinstance(sample, PlotSample | PrismSample):
        return _counting(result, sample)
    sectors, order = getattr(sample, "sectors", 1), getattr(sample, "order", 1)
    protocol = protocol_of(sample)
    work = measuring(protocol, sectors, order, getattr(sample, "radius", None))
    opening = f"Trees were sampled at {effort(result)}{_points_by_group(result)}"
    if (protocol, sectors, order) == ("sectors", 4, 1):
        opening += ", by the point-centred quarter method (Cottam and Curtis 1956)"
        work = work.replace("4 sectors", "four quarters")
    work = work.replace("measure to", "measure the distance to")
    sentences = [f"{opening}.", f"The procedure at each point was to {work}."]
    layers = [] if result.sheet is None else contents_of(result.sheet).visits.layers
    if layers:
        sentences.append(f"There was a separate search for each value of {names.joined(layers)}.")
    sentences += _visits(result)
    readings = readings_of(sample)
    vacant, lost = int(np.isinf(readings).sum()), int(np.isnan(readings).sum())
    if vacant:
        outcome = "found no tree"
        if order > 1:
            outcome = f"ended before the {nth_nearest(order)} tree"
        sentences.append(f"Of {readings.size - lost:,} searches, {vacant:,} {outcome}.")
    if lost:
        sentences.append(f"Searches that could not be made ({lost:,}) were left out.")
    return sentences


def _visits(result: SheetResult) -> list[str]:
    if result.sheet is None or not names.visit_columns(result):
        return []
    visits = int(contents_of(result.sheet).visits.round.max()) + 1
    if visits == 1:
        return []
    return [f"The points were surveyed on {visits} visits, and each visit was estimated apart."]


def _counting(result: SheetResult, sample: PlotSample | PrismSample) -> list[str]:
    trees = pd.DataFrame() if result.sheet is None else contents_of(result.sheet).trees
    if isinstance(sample, PrismSample):
        factors = _span(sample.baf, "m²/ha")
        work = f"by angle count (Bitterlich 1948), with a basal area factor of {factors}"
        if "tally" in trees and (trees["tally"] < 1).any():
            work += "; borderline trees counted half"
    elif "plot_area" in trees and (trees["plot_area"] < sample.areas.min()).any():
        work = f"in nested plots of {_span(trees['plot_area'].to_numpy(), 'm²')}"
    else:
        work = f"in plots of {_span(sample.areas, 'm²')}"
    sentences = [f"Trees were counted at {effort(result)}{_points_by_group(result)}, {work}."]
    sentences += _visits(result)
    empty = int((sample.counts == 0).sum())
    if empty:
        sentences.append(f"Counts of no tree ({empty:,}) were included.")
    return sentences


def _span(values: np.ndarray, unit: str) -> str:
    ends = dict.fromkeys(f"{end:,.4g}" for end in (values.min(), values.max()))
    return f"{' to '.join(ends)} {unit}"


def _points_by_group(result: SheetResult) -> str:
    groups = names.own_groups(result)
    if result.sheet is None or not 1 < len(groups) <= FEW_GROUPS:
        return ""
    if sum(group.points for group in groups) != contents_of(result.sheet).visits.point.max() + 1:
        return ""
    each = (f"{g.points:,} in {names.group_name(result, names.labels_of(g))}" for g in groups)
    return f" ({names.joined(each)})"


def _trees_measured(result: SheetResult) -> list[str]:
    if result.sheet is None:
        return []
    areas = contents_of(result.sheet).trees.reindex(columns=[BASAL_AREA])[BASAL_AREA].dropna()
    if areas.empty:
        return []
    least, most = (rounded(stem_diameter(area), 1) for area in (areas.min(), areas.max()))
    measured = f"Diameters were measured on {counted(len(areas), 'tree')} ({least} to {most} cm)."
    return [measured, *_several_stems(result.sheet)]


def _several_stems(sheet: Sheet) -> list[str]:
    stems_of_tree = contents_of(sheet).stem_diameters().dropna().index.value_counts()
    forked = int((stems_of_tree > 1).sum())
    if not forked:
        return []
    return [
        f"A tree with several stems ({forked:,} had them) counted once, with the summed basal area "
        "of its stems and the diameter of one stem of that area."
    ]


def _estimator(result: SheetResult, name: str) -> str:
    entry = CATALOGUE.get(name)
    if entry is None or not entry.source:
        return f"the estimator “{name}”"
    works = entry.source.removeprefix("stemmap").removeprefix(", after ").split("; ")
    is_cut = bool(result.estimates["censored"].any())
    # The later works extend an estimator to vacancies and to higher orders.
    if not is_cut and getattr(_whole_sample(result), "order", 1) == 1:
        works = works[:1]
    cited = "; ".join(citation(work) for work in works)
    if entry.is_ours:
        words = f"stemmap's own estimator “{name}”"
        if entry.method:
            words += f", {entry.method}"
        elif entry.merit.startswith("it "):
            words += f", which {entry.merit.removeprefix('it ')}"
        return f"{words} (after {cited})" if cited else words
    authors, _, year = citation(works[0]).rpartition(" ")
    words = f"the estimator of {authors} ({year}; “{name}” in stemmap)"
    if is_cut and entry.vacancy_note:
        words += f", {entry.vacancy_note}"
    if len(works) > 1:
        words += f" (see also {cited.partition('; ')[2]})"
    return words


def _density(result: SheetResult) -> list[str]:
    if result.recommended is None:
        return []
    program = f"The data were analysed in stemmap {package_version()}."
    if isinstance(_whole_sample(result), PlotSample | PrismSample):
        return [program]
    return [program, f"Density was estimated by {_estimator(result, result.recommended)}."]


def _stand(result: SheetResult) -> list[str]:
    if len(result.totals) <= len(groups_of(result)) and result.stand.empty:
        return []
    sample = _whole_sample(result)
    if isinstance(sample, PlotSample | PrismSample):
        return _stand_of_counts(result, sample)
    weighting = _WEIGHTINGS[weighting_in(result) or EQUAL]
    counted_alike = ", with every tree counted alike (Cottam and Curtis 1956)"
    return [weighting, *_importance(result, counted_alike)]


def _importance(result: SheetResult, ending: str = "") -> list[str]:
    if result.stand["species"].nunique() < 2 or result.stand["importance"].isna().all():
        return []
    return [
        "A species' importance value is the sum of its relative density, dominance and "
        f"frequency{ending}."
    ]


def _stand_of_counts(result: SheetResult, sample: Sample) -> list[str]:
    sentences = ["Each tree stood for one tree on the area of the plot in which it was counted."]
    if isinstance(sample, PrismSample):
        sentences = ["Each tree counted added the factor to the basal area at its point."]
        if result.estimates["density"].notna().any():
            sentences.append("It added the factor over its own basal area to the density.")
    return [*sentences, *_importance(result)]


def _biomass(result: SheetResult) -> list[str]:
    biomass = biomass_in(result)
    if biomass is None:
        return []
    equation, terms = biomass.equation, ["D is the stem's diameter in cm"]
    if equation.power_of_height:
        terms.append("H the tree's height in m")
    if equation.power_of_wood_density:
        terms.append("ρ its wood density in g/cm³")
    source = f" ({citation(equation.source)})" if equation.source else ""
    sentences = [
        f"Biomass above ground was calculated for each stem as kg = {equation.formula}{source}, "
        f"where {names.joined(terms)}."
    ]
    if biomass.wood_density_origin:
        sentences.append(f"Wood density was {biomass.wood_density_origin}.")
    if biomass.fitted_heights:
        sentences.append(
            f"For {counted(biomass.fitted_heights, 'tree')} without a height, it was taken from a "
            "power curve of height on diameter, fitted to the other trees."
        )
    return [*sentences, "The interval of biomass covers sampling, not the error of the equation."]


def _diversity(result: SheetResult) -> list[str]:
    if not has_diversity(result):
        return []
    indices = "Diversity is given as Shannon's index (natural logarithms) and Simpson's (1 − Σp²)"
    if result.diversity["estimate"].isna().all():
        return [f"{indices} of the trees counted."]
    return [
        f"{indices}. For the stand, they use each species' estimated share of the trees; Shannon's "
        "allows for species not met (Chao et al. 2013), and Simpson's was corrected for bias by "
        "leaving out each point in turn. The lower bound for its number of species comes from the "
        "species found at only one or two points (Chao2; Chao 1987)."
    ]


def _intervals(result: SheetResult) -> list[str]:
    words = f"Confidence intervals ({names.percent_level(result)}) take the point as the unit"
    if transect_count(result):
        words += " of sampling, and allow for the likeness of points on one transect."
    else:
        words += " of sampling."
    if result.stand["density_lower"].isna().all():
        return [words]
    return [words, "Those of the stand's figures allow for rare large trees (Fay and Feuer 1997)."]


def _pooling(result: SheetResult) -> list[str]:
    groups = groups_of(result)
    sentences = []
    if any(group.strata for group in groups):
        sentences.append(
            "For the whole survey, the groups were weighted by their areas and their limits "
            "combined after Zou and Donner (2008)."
        )
    elif any(group.is_pooled and not group.parts for group in groups):
        sentences.append("For the whole survey, the points were pooled without regard to area.")
    if any(group.parts for group in groups):
        sentences.append("The total is the sum of the layers, which shared their points.")
    return sentences


def _comparisons(result: SheetResult) -> list[str]:
    tested = result.comparisons.dropna(subset="p_value")
    if tested.empty:
        return []
    compared = "Visits" if result.by == names.visit_columns(result) else "Groups"
    words = (
        f"{compared} were compared by t-tests of the log ratio, with standard errors from leaving "
        "out each point in turn (the jackknife)"
    )
    if tested["paired"].any():
        words += ", paired where they shared their points"
    if tested["quantity"].duplicated().any():
        words += "; p-values were adjusted for the number of pairs (Holm 1979)"
    return [f"{words}."]
