"""The distances of a field sheet against the curves of a random and of a clumped stand."""

import math
from collections.abc import Iterable
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.ticker import PercentFormatter
from scipy.special import betainc, gammainc

from stemmap.analysis.sheets.clumping import fitted_by
from stemmap.analysis.sheets.result import SheetResult, groups_of
from stemmap.base.errors import StemmapError, warn
from stemmap.base.types import Floats
from stemmap.base.units import HECTARE
from stemmap.estimators.estimator import Entry
from stemmap.report.style import INK, PALETTE, house_style, new_panels, safe_label
from stemmap.survey.samples import ChainSample, SectorSample, TransectSample
from stemmap.survey.subsamples import from_points
from stemmap.wording.readable import decimals_for, estimator_title, rounded
from stemmap.wording.sheet_names import group_name

MOST_PANELS = 24
_LINES: dict[str, dict[str, Any]] = {
    "observed": {"color": INK},
    "random": {"color": PALETTE[3]},
    "clumped": {"color": PALETTE[9], "linestyle": "--"},
}


def share_found(distances: Floats, sample: SectorSample, density: float, k: float) -> Floats:
    """The share of searches that end within each distance; k is infinite for a random stand."""
    trees = density / HECTARE * math.pi * distances**2 / sample.sectors
    if math.isinf(k):
        return gammainc(sample.order, trees)
    return betainc(sample.order, k, trees / (trees + k))


@house_style()
def fitted_distances(result: SheetResult) -> Figure:
    """For what `estimate` gave: each group's distances, and the two fitted curves.

    Parameters
    ----------
    result : SheetResult
        Of a survey that measured distances from points.

    Returns
    -------
    matplotlib.figure.Figure
        A panel for each group, in metres.

    Examples
    --------
    >>> import stemmap
    >>> lansing = stemmap.read_census("lansing")
    >>> result = stemmap.estimate(stemmap.resurvey(lansing, "maple"), estimators="pollard")
    >>> figure = stemmap.figures.fitted_distances(result)
    """
    samples = [from_points(group.sample) for group in groups_of(result) if not group.parts]
    fits = [fit for _, fit in result.clumping.iterrows()]
    if not fits:
        raise StemmapError("This survey has no distances from points to draw.")
    if len(fits) > MOST_PANELS:
        warn(f"The figure shows the last {MOST_PANELS} of {len(fits)} groups.")
    shown = list(zip(samples, fits, strict=True))[-MOST_PANELS:]
    height = 3.4 if len(shown) == 1 else 2.3
    figure, panels = new_panels(len(shown), 2 if len(shown) == 4 else 3, height, 0.6)
    for panel, (sample, fit) in zip(panels, shown, strict=True):
        assert sample is not None
        _draw_curves(panel, sample, fit)
        _label_panel(panel, result, sample, fit)
    key = [Line2D([], [], **line) for line in _LINES.values()]
    labels = _legend_labels([sample for sample, _ in shown if sample is not None])
    figure.legend(key, labels, loc="outside upper right", ncols=3)
    is_area = isinstance(groups_of(result)[0].sample, TransectSample | ChainSample)
    figure.supxlabel("Radius of a circle of the area searched (m)" if is_area else "Distance (m)")
    figure.supylabel("Searches that had found their tree")
    return figure


def _label_panel(panel: Axes, result: SheetResult, sample: SectorSample, fit: pd.Series) -> None:
    name = group_name(result, [fit[column] for column in result.by])
    title = name or (result.sheet.name if result.sheet else "Virtual survey")
    panel.set_title(f"{safe_label(title, 20 if name else 60)}, {sample.points} points", pad=24)
    caption = _caption(sample, fit)
    panel.annotate(caption, (0, 1), (0, 3), "axes fraction", "offset points", size=7, va="bottom")


def _legend_labels(samples: list[SectorSample]) -> list[str]:
    def titles(entries: Iterable[Entry]) -> str:
        return "; ".join(sorted({estimator_title(entry.name) for entry in entries}))

    random, clumped = zip(*map(fitted_by, samples), strict=True)
    return ["Observed", f"Random ({titles(random)})", f"Clumped ({titles(clumped)})"]


def _draw_curves(panel: Axes, sample: SectorSample, fit: pd.Series) -> None:
    found = np.sort(sample.distances[np.isfinite(sample.distances)])
    end = found.max(initial=0) * 1.03 or 1.0
    if sample.radius and sample.censored[0]:
        end = sample.radius
    shares = np.arange(len(found) + 1) / np.count_nonzero(~np.isnan(sample.distances))
    panel.step([0, *found, end], [*shares, shares[-1]], where="post", **_LINES["observed"])
    grid = np.linspace(0, end, 200)
    if fit["random_density"] > 0:
        curve = share_found(grid, sample, fit["random_density"], math.inf)
        panel.plot(grid, curve, **_LINES["random"])
    if fit["clumped_density"] > 0:
        curve = share_found(grid, sample, fit["clumped_density"], fit["k"])
        panel.plot(grid, curve, **_LINES["clumped"])
    panel.set(xlim=(0, end), ylim=(0, 1.02))
    panel.yaxis.set_major_formatter(PercentFormatter(1))


def _per_hectare(density: float) -> str:
    if not density >= 0:
        return "no fit"
    return f"{rounded(density, decimals_for(density) - 1)} trees/ha"


def _caption(sample: SectorSample, fit: pd.Series) -> str:
    clumped = _per_hectare(fit["clumped_density"])
    if math.isinf(fit["k"]):
        clumped = "no clumping was found"
    elif not fit["k"] > 0 and sample.radius is None and sample.censored[0]:
        clumped = "needs the radius"
    return f"If random: {_per_hectare(fit['random_density'])}\nIf clumped: {clumped}"
