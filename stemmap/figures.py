"""Every figure of the report, as a function that returns a matplotlib figure.

None changes a global setting or opens a window: call the figure's `savefig`, or show it in a
notebook. The figures of a `Result` draw the best few estimators, the classics and the counts in
circles, on the designs that rank first. `estimators=` chooses others, given as to `evaluate`, and
`points=`, `sectors=`, `order=` and `radius=` narrow the designs.
"""

from stemmap.report.accuracy_figures import (
    censored_rates,
    error_by_design,
    error_by_estimator,
    true_against_estimated,
)
from stemmap.report.census_figures import census_map, diameter_distribution, l_functions
from stemmap.report.map_figures import aggregation, species_maps, species_panel, survey_map
from stemmap.report.plan_figure import error_against_effort
from stemmap.report.ranking_figures import (
    aggregation_groups,
    error_across_plots,
    error_against_time,
    groups_across_plots,
    mean_ranks,
)
from stemmap.report.sheet_figure import fitted_distances
from stemmap.report.sheet_map import point_map
from stemmap.report.stand_figures import (
    group_totals,
    size_classes,
    stand_against_truth,
    stand_composition,
)
from stemmap.report.style import colour

__all__ = [
    "aggregation",
    "aggregation_groups",
    "censored_rates",
    "census_map",
    "colour",
    "diameter_distribution",
    "error_across_plots",
    "error_against_effort",
    "error_against_time",
    "error_by_design",
    "error_by_estimator",
    "fitted_distances",
    "group_totals",
    "groups_across_plots",
    "l_functions",
    "mean_ranks",
    "point_map",
    "size_classes",
    "species_maps",
    "species_panel",
    "stand_against_truth",
    "stand_composition",
    "survey_map",
    "true_against_estimated",
]
