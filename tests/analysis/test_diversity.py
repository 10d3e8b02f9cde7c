import numpy as np
import pandas as pd
import pytest
from scipy import sparse

import stemmap
from stemmap.analysis.stand.diversity import diversity, plain_diversity, unbiased_shannon
from stemmap.analysis.stand.totals import Stratum

pytestmark = pytest.mark.filterwarnings("ignore::stemmap.StemmapWarning")
# The species of the four trees at each of eight points.
POINTS = ["aabc", "abbd", "aaae", "bbcf", "aaff", "aaaa", "abgg", "aaab"]
COUNTS = np.array([[point.count(name) for name in "abcdefg"] for point in POINTS], float)


def of(counts, weights=1.0, points=None):
    weighted = Stratum(sparse.csc_array(counts * weights), points or len(counts))
    return diversity([weighted], [sparse.csr_array(counts)], 0.95)


def test_the_textbook_indices_and_chao2_are_vegans():
    """From diversity() and specpool() of vegan 2.6-4."""
    found = of(COUNTS)
    assert found.textbook[0] == pytest.approx([7, 1.464135397, 0.68359375])
    assert found.estimate[0, 0] == pytest.approx(8.96875)
    spread = np.exp(1.959964 * np.sqrt(np.log(1 + (3.0124254 / 1.96875) ** 2)))
    assert found.lower[0, 0] == pytest.approx(7 + 1.96875 / spread)


@pytest.mark.parametrize(
    ("counts", "expected"),
    [
        ([30, 12, 7, 4, 2, 2, 1, 1, 1, 1], 1.709),
        ([9, 5, 1, 1, 1], 1.431),
        ([40, 20, *[2] * 8, 1], 1.576),
        ([8, 8, 4], 1.107),
    ],
)
def test_the_allowance_for_species_not_met_is_inexts(counts, expected):
    """From ChaoShannon() of iNEXT 3.0.2."""
    assert unbiased_shannon(np.array([counts], float))[0] == pytest.approx(expected, abs=5e-4)


def test_simpsons_index_is_the_plain_jackknife_of_the_weighted_shares():
    weights = np.random.default_rng(0).uniform(1, 5, (8, 1))
    values = COUNTS * weights
    left_out = [plain_diversity(np.delete(values, n, 0).sum(0))[2] for n in range(8)]
    expected = 8 * plain_diversity(values.sum(0))[2] - 7 * np.mean(left_out)
    assert of(COUNTS, weights).estimate[0, 2] == pytest.approx(expected)


def test_intervals_hold_on_a_known_community():
    shares = 0.8 ** np.arange(20) / (0.8 ** np.arange(20)).sum()
    counts = np.random.default_rng(0).multinomial(4, shares, 400 * 30).astype(float)
    found, truth = of(counts, points=30), plain_diversity(shares)
    assert (((found.lower <= truth) & (truth <= found.upper)).mean(axis=0) > 0.9).all()
    bias, plain_bias = (abs(own.mean(axis=0) - truth) for own in (found.estimate, found.textbook))
    assert (bias < plain_bias / 2).all()


def test_evaluate_scores_both_kinds_against_the_map():
    lansing = stemmap.read_census("lansing")
    result = stemmap.evaluate(
        lansing, stand=True, points=30, order=1, estimators="morisita2", replicates=100
    )
    rows = result.stand_accuracy.set_index(["quantity", "method"]).sort_index()
    shares = lansing.trees["species"].value_counts(normalize=True)
    truths = {"species": 6, "shannon": -shares @ np.log(shares), "simpson": 1 - shares @ shares}
    for quantity, truth in truths.items():
        assert rows.loc[quantity, "truth"].to_numpy() == pytest.approx(truth)
        assert (rows.loc[quantity, "rbias"][["weighted", "textbook"]].abs() < 0.03).all()
        assert rows.loc[(quantity, "weighted"), "coverage"].item() > 0.88


def sheet():
    point, quarter = np.indices((8, 4)).reshape(2, -1) + 1
    rows = pd.DataFrame({"point": point, "quarter": quarter, "species": list("".join(POINTS))})
    return rows.assign(distance=np.random.default_rng(0).uniform(1, 8, 32))


def test_a_sheet_has_vegans_indices_beside_the_weighted_ones():
    result = stemmap.estimate(sheet(), estimators="morisita2")
    table = result.diversity.set_index("quantity")
    assert list(result.diversity) == ["quantity", "estimate", "lower", "upper", "textbook"]
    assert table["textbook"].tolist() == pytest.approx([7, 1.464135397, 0.68359375])
    shares = result.stand["share_density"]
    not_met = unbiased_shannon(COUNTS.sum(0)[None])[0] - 1.464135397
    assert table.loc["shannon", "estimate"] == pytest.approx(not_met - shares @ np.log(shares))
    assert "Shannon's index was 1.46 in the sample" in repr(result)


def test_strata_and_layers_count_all_their_trees_and_unnamed_ones_are_no_species():
    rows = sheet().assign(site=["x"] * 16 + ["y"] * 16)
    strata = stemmap.estimate(rows, by="site", weights={"x": 1, "y": 9}, estimators="morisita2")
    assert strata.diversity["textbook"].tolist()[-3:] == pytest.approx([7, 1.464135397, 0.68359375])
    layers = pd.concat([sheet().assign(layer="top"), sheet().assign(layer="low", species=None)])
    both = stemmap.estimate(layers, by="layer", estimators="morisita2").diversity
    assert both["layer"].unique().tolist() == ["top", "(all)"]
    assert both["textbook"].tolist()[-3:] == pytest.approx([7, 1.464135397, 0.68359375])
