import numpy as np
import pandas as pd
import pytest
from scipy import stats

import stemmap
from stemmap.wording.sheet_comparisons import differences

pytestmark = pytest.mark.filterwarnings("ignore::stemmap.StemmapWarning")


def two_visits(years=(2010, 2020)):
    """A patchy stand of 40 points, whose trees stand a tenth further off at the second visit."""
    generator = np.random.default_rng(0)
    point, quarter = np.indices((40, 4)).reshape(2, -1)
    distance = generator.lognormal(1, 0.4, 40)[point] * generator.uniform(0.5, 1.5, 160)
    first = pd.DataFrame({"point": point + 1, "quarter": quarter + 1, "distance": distance})
    first = first.assign(year=years[0], dbh=generator.uniform(10, 30, 160))
    second = first.assign(year=years[1], distance=distance * generator.normal(1.1, 0.1, 160))
    return pd.concat([first, second], ignore_index=True)


def estimated(sheet, **options):
    return stemmap.estimate(sheet, column={"visit": "year"}, estimators="cottam", **options)


def test_change_is_a_paired_ratio_and_nothing_is_pooled_over_visits():
    sheet = two_visits()
    result = estimated(sheet)
    for table in (result.estimates, result.totals, result.sizes):
        assert set(table["year"]) == {"2010", "2020"}
    row = result.comparisons.iloc[0]
    means = sheet.groupby(["point", "year"])["distance"].mean().unstack()
    assert row["ratio"] == pytest.approx((means[2020].mean() / means[2010].mean()) ** 2)
    # The delta method for the square of a ratio of paired means.
    error = 2 * stats.sem(means[2020] / means[2020].mean() - means[2010] / means[2010].mean())
    assert np.log(row["upper"] / row["ratio"]) == pytest.approx(
        stats.t.ppf(0.975, 39) * error, 0.05
    )
    assert row["paired"]


@pytest.mark.parametrize(
    ("years", "words"),
    [
        ((2010, 2020), "Density fell from 2010 to 2020, to 0.8"),
        ((10, 9), "Density rose from year 9 to year 10, to 1.2"),
        (("wet", "dry"), "Density in wet was 1.2"),
    ],
)
def test_change_is_told_forward_in_time_where_the_labels_give_the_order(years, words):
    assert differences(estimated(two_visits(years)), 1)[0].startswith(words)


def test_each_site_and_the_whole_are_compared_with_themselves():
    sheet = two_visits()
    sheet["site"] = np.where(sheet["point"] > 20, "east", "west")
    rows = estimated(sheet, by="site").comparisons.query("quantity == 'density'")
    assert set(rows[["first", "second", "paired"]].itertuples(index=False, name=None)) == {
        ("2010 west", "2010 east", False),
        ("2020 west", "2020 east", False),
        ("2010 west", "2020 west", True),
        ("2010 east", "2020 east", True),
        ("2010 (all)", "2020 (all)", True),
    }
