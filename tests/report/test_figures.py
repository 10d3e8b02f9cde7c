from dataclasses import replace

import matplotlib as mpl
import numpy as np
import pytest
from matplotlib.figure import Figure
from numpy.testing import assert_allclose

import stemmap
from stemmap import figures
from stemmap.analysis.evaluation.ranking import ranking
from stemmap.estimators.catalogue import CATALOGUE
from stemmap.report import style
from stemmap.report.drawing import report_drawings
from stemmap.report.page import report_page
from stemmap.report.selection import design_of_row, featured

CLASSICS = [name for name, entry in CATALOGUE.items() if entry.classic]


@pytest.fixture(scope="module")
def lansing():
    return stemmap.read_census("lansing")


@pytest.fixture(scope="module")
def result(lansing):
    chosen = ["pollard", "shen"]
    return stemmap.evaluate(lansing, order=[1, 2], radius=[10, 20], estimators=chosen, replicates=5)


def rows(table, estimator):
    return table.query("estimator == @estimator and order == 2 and radius == 10")


def marks(axes, shape):
    return [xy for line in axes.lines if line.get_marker() == shape for xy in line.get_xydata()]


NOT_OF_A_MAP = {"colour", "error_against_effort", "fitted_distances", "group_totals"}
NOT_OF_A_MAP |= {"point_map", "size_classes", "stand_against_truth", "stand_composition"}


@pytest.mark.parametrize("name", sorted(set(figures.__all__) - NOT_OF_A_MAP))
def test_a_figure_leaves_global_settings_alone(name, lansing, result):
    arguments = {
        "aggregation": [result.species],
        "species_maps": [lansing],
        "census_map": [lansing],
        "diameter_distribution": [replace(lansing, trees=lansing.trees.assign(dbh=20.0))],
        "l_functions": [stemmap.read_census("longleaf")],
        "species_panel": [result, "maple"],
        "error_across_plots": [[result, result]],
        "groups_across_plots": [[result, result]],
    }.get(name, [result])
    with mpl.rc_context({"font.size": 31, "text.usetex": True}):
        before = mpl.rcParams.copy()
        figure = getattr(figures, name)(*arguments)
        assert dict.__eq__(mpl.rcParams, before)
    assert isinstance(figure, Figure)
    assert figure.canvas.manager is None
    assert figure.axes[0].title.get_fontsize() < 10


def test_the_scatter_holds_the_tables_numbers(result):
    figure = figures.true_against_estimated(result, estimators="shen", order=2, radius=10)
    axes = figure.axes[0]
    drawn = sorted(map(tuple, axes.collections[0].get_offsets()))
    assert_allclose(
        drawn, sorted(rows(result.accuracy, "shen")[["density", "mean"]].values.tolist())
    )
    assert (axes.get_xscale(), axes.get_yscale()) == ("log", "log")
    assert "trees/ha" in figure.get_supylabel()


def test_the_groups_figure_holds_the_tables_numbers(result):
    axes = figures.aggregation_groups(result, estimators="shen", order=2, radius=10).axes[0]
    expected = rows(result.groups, "shen")
    assert_allclose([y for _, y in marks(axes, style.marker("shen"))], expected["rrmse"])
    bars = [np.ptp(bar[:, 1]) / 2 for bar in axes.collections[0].get_segments() if len(bar) == 2]
    assert_allclose(bars, expected["rrmse_se"].dropna())


def test_a_wild_value_is_marked_and_does_not_flatten_the_panel(result):
    accuracy = result.accuracy.copy()
    accuracy.loc[rows(accuracy, "shen").index[0], ["mean", "rbias", "rrmse"]] = 1e9
    wild, choice = replace(result, accuracy=accuracy), {"estimators": "shen", "radius": 10}
    scatter = figures.true_against_estimated(wild, order=2, **choice).axes[0]
    assert scatter.get_ylim()[1] < 1000
    assert len(marks(scatter, "^")) == 1
    for axes in figures.error_by_estimator(wild, **choice).axes[:2]:
        assert axes.get_xlim()[1] < 20
        assert len(marks(axes, ">")) == 1


def test_no_two_estimators_look_alike():
    assert len({(style.colour(name), style.marker(name)) for name in CATALOGUE}) == len(CATALOGUE)


def test_every_look_is_pinned_and_those_that_meet_differ_in_colour():
    assert all(entry.look for entry in CATALOGUE.values())
    magnussens = ["fixed-area", "morisita-ktree", "persson", "byth", "kleinn", "orbit", "gampoi"]
    in_sectors = [name for name, entry in CATALOGUE.items() if entry.protocol == "sectors"]
    for names in (["nbd-rings", "nbd-counts", *CLASSICS, *magnussens], in_sectors):
        assert len({style.colour(name) for name in names}) == len(names)


def flat(sample):
    return np.full(sample.replicates, 0.005)


def test_six_of_ones_own_are_all_drawn_told_apart_and_chosen_as_in_evaluate(lansing):
    own = [flat, *(stemmap.Estimator(f"mine{number}", flat) for number in range(5))]
    chosen = [*CLASSICS, "nbd-mle", "thompson", *own]
    result = stemmap.evaluate(lansing, order=2, points=20, estimators=chosen, replicates=2)

    def keys(**options):
        legend = figures.error_by_design(result, **options).legends[0]
        pairs = zip(legend.texts, legend.legend_handles, strict=True)
        return {text.get_text(): line.get_marker() for text, line in pairs}

    drawn = keys()
    assert len({drawn[name] for name in ["flat", *(one.name for one in own[1:])]}) == 6
    few = keys(estimators=[flat, own[3], "Warde-Petranka"])
    assert few == {name: drawn[name] for name in ("flat", "mine2", "cottam")}
    assert list(keys(estimators=own[3])) == ["mine2"]
    with pytest.raises(stemmap.StemmapError, match='no estimator "never"'):
        keys(estimators=never)


def test_an_estimator_keeps_its_colour_in_any_company(result):
    for company in (["shen"], ["pollard", "shen"]):
        legend = figures.error_by_design(result, estimators=company).legends[0]
        assert legend.legend_handles[-1].get_color() == figures.colour("shen")


def test_the_best_the_classics_and_ones_own_lead(lansing):
    def mine(sample):
        return flat(sample)

    chosen = [*CLASSICS, "nbd-mle", "thompson", "keuls", "persson", "lewis", "patil", "angle", mine]
    few = stemmap.evaluate(lansing, order=2, points=20, estimators=chosen, replicates=2)
    ranks = ranking(few.accuracy)
    assert {*ranks["estimator"][:4], *CLASSICS, "mine", "fixed-area"} <= set(featured(ranks))
    assert len(featured(ranks)) <= 10
    assert "true-against-estimated-others" in report_drawings([few])


@pytest.mark.parametrize(
    ("options", "message"),
    [({"estimators": "polard"}, 'Did you mean "pollard"'), ({"radius": 15}, "There are 10, 20")],
)
def test_asking_for_what_was_not_run_says_what_was(result, options, message):
    with pytest.raises(stemmap.StemmapError, match=message):
        figures.error_by_estimator(result, **options)


def never(sample):
    return np.full(sample.replicates, np.nan)


@pytest.mark.parametrize(
    ("options", "advice"),
    [
        ({"estimators": [never]}, "no distance method can be trusted"),
        ({"estimators": "fixed-area", "pool": True}, "no choice to make"),
    ],
)
def test_a_result_with_little_to_show_still_has_a_report(lansing, options, advice):
    bare = stemmap.evaluate(lansing, order=1, points=10, replicates=1, **options)
    assert all(draw().axes for draw in report_drawings([bare]).values())
    assert advice in report_page([bare], {})


@pytest.mark.parametrize("name", ["$x$", r"$\frac{$", r"a\$b$", "$"])
def test_a_label_is_never_read_as_mathematics(name, tmp_path):
    figure = Figure()
    figure.text(0, 0, style.safe_label(name))
    with mpl.rc_context({"svg.fonttype": "none"}):
        figure.savefig(tmp_path / "label.svg")
    assert f">{name}</text>" in (tmp_path / "label.svg").read_text()


def test_a_letter_that_no_font_has_is_warned_of_once(tmp_path):
    figure = Figure(figsize=(1, 1))
    figure.text(0, 0, "\U00013000\U00013001")
    with pytest.warns(stemmap.StemmapWarning, match="No installed font") as caught:
        style.save_figure(figure, tmp_path, "odd")
    assert len(caught) == 1


def test_one_sector_is_singular_wherever_it_stands_in_a_label():
    assert (
        design_of_row({"sectors": 1, "radius": 10.0}, ["sectors", "radius"])
        == "1 sector, radius 10 m"
    )
