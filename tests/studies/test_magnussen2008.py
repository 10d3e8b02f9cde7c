import numpy as np
import pytest
from scipy.spatial.distance import cdist

import stemmap
from stemmap.studies import magnussen2008, magnussen2008_figures, published


@pytest.fixture(scope="module")
def tables():
    return stemmap.study("magnussen2008", "urkiola", quick=True)


def test_each_protocol_gets_the_points_it_has_time_for(tables):
    rows = tables["accuracy"].query("map == 'lansing' and design_points == 50")
    points = rows.pivot(index="estimator", columns="order", values="points")
    # 50 (22 + k) units of time, at 22 for a point and 1 for a distance.
    expected = {"orbit": [50, 50], "byth": [43, 41], "kleinn": [48, 48], "patil": [57, 61]}
    assert points.loc[list(expected)].T.to_dict("list") == expected


def test_only_the_misprint_of_the_effective_sizes_disagrees(tables):
    sizes = tables["comparison"].query("source == 'Methods'")
    assert list(sizes["quantity"][~sizes["agrees"]]) == ["n*/n, byth, k = 6"]


def test_nineteen_estimators_are_ranked_on_every_design(tables):
    designs = tables["rank-test"].groupby(["order", "design_points"])["design_rank"]
    assert set(designs.size()) == {19}
    assert designs.mean().to_numpy() == pytest.approx(10)
    ranks = tables["ranks"].set_index("estimator")["mean_rank"]
    assert ranks[["fixed-area", "morisita-ktree"]].max() < 8
    assert ranks[["patil", "keuls"]].min() > 13


def test_on_the_random_site_precision_is_that_of_nk_poisson_trees(tables):
    rows = tables["accuracy"].query("map == 'Poisson' and estimator in ['fixed-area', 'thompson']")
    assert np.mean(rows["rsd"] * np.sqrt(rows["points"] * rows["order"])) == pytest.approx(1, 0.2)


def test_no_directed_search_is_lost_at_the_edge_of_a_rectangle(tables):
    rows = tables["accuracy"].query("map != 'urkiola' and estimator in ['transect', 'angle']")
    assert len(rows) == 6 * 2 * 4
    assert rows["failed"].max() == 0


def test_the_missing_maps_are_named(tables):
    note = tables["notes"]["note"][0]
    assert note.startswith("16 of the paper's 22 maps are missing: Immature-N")
    assert "bci" in note
    assert "lansing" not in note


def test_the_buffer_is_the_narrowest_that_holds_six_trees():
    site = stemmap.read_census("longleaf")
    buffer = magnussen2008.buffer_for("longleaf", site, 6)

    def furthest(margin):
        side = np.linspace(margin, 200 - margin, 90)
        points = np.stack(np.meshgrid(side, side), axis=-1).reshape(-1, 2)
        return np.partition(cdist(points, site.coordinates()), 5)[:, 5].max()

    assert furthest(buffer) < buffer + 0.75
    assert furthest(buffer - 2) > buffer - 2


def test_a_site_of_five_trees_is_refused():
    stand = stemmap.simulate("regular", density=4, window=(100, 100), jitter=0)
    with pytest.raises(stemmap.StemmapError, match="too small or too sparse"):
        stemmap.study("magnussen2008", stand)


def test_the_papers_byth_has_less_error_than_bias():
    wide = published.magnussen_tables().pivot(
        index=["estimator", "order", "design_points"], columns="measure", values="published"
    )
    assert list(wide.index[wide["rrmse"] < wide["rbias"].abs()]) == [("byth", 4, 50)]


def test_the_figures_set_the_paper_beside_the_study(tables):
    figures = {name: draw() for name, draw in magnussen2008_figures.drawings(tables).items()}
    line = next(line for line in figures["table3"].axes[0].lines if line.get_label() == "gampoi")
    assert list(line.get_ydata()) == [0.29, 0.21, 0.17, 0.15, 0.14]


def test_the_maps_of_one_site_count_as_their_mean(tables):
    accuracy = tables["accuracy"].replace({"site": {"longleaf": "lansing"}})
    table = magnussen2008.conclude({"accuracy": accuracy})["table3"]
    chosen = "estimator == 'orbit' and order == 4 and design_points == 10"
    errors = accuracy.query(chosen).set_index("map")["rrmse"]
    pair = errors[["lansing", "longleaf"]].mean()
    [row] = table.query(chosen).itertuples()
    assert (row.sites, row.rrmse) == (6, pytest.approx((errors.sum() - pair) / 6))
