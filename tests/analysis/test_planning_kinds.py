"""Plans that choose among sectors, the nearest trees, plots and a prism."""

import numpy as np
import pandas as pd
import pytest
import shapely

import stemmap
from stemmap import StemmapError
from stemmap.analysis.evaluation.ranking import ranking
from stemmap.analysis.evaluation.result import with_every_design
from stemmap.wording.crew import crew_text

pytestmark = [
    pytest.mark.filterwarnings("ignore::stemmap.StemmapWarning"),
    pytest.mark.xdist_group("kinds of survey"),
]
QUICK = {"stand": True, "error": 0.25, "sectors": 4, "max_order": 1}


@pytest.fixture(scope="module")
def stand():
    rng = np.random.default_rng(0)
    xy = rng.random((2, 4500)) * 300
    trees = {"species": rng.choice(["ash", "elm"], 4500), "dbh": 5 + rng.exponential(15, 4500)}
    return stemmap.StemMap.from_arrays(*xy, shapely.box(0, 0, 300, 300), **trees)


@pytest.fixture(scope="module")
def plan(stand):
    return stemmap.plan(stand, stand=True, error=0.15, sectors=[1, 4], max_order=1)


def test_every_kind_is_planned_and_the_first_lines_name_the_quickest(plan):
    designs = plan.designs.set_index("role")
    assert designs.loc["recommended", "protocol"] in ("sectors", "k-tree")
    kinds = designs.loc[["k-tree", "plots", "prism"]]
    assert kinds["protocol"].tolist() == ["k-tree", "fixed-area", "prism"]
    assert kinds["meets_target"].all()
    assert designs["baf"].notna().tolist() == (designs.index == "prism").tolist()
    assert plan.advice[0].startswith("A prism would be much quicker for basal area")
    assert f"{kinds.loc['prism', 'time'] / 60:.1f} hours" in plan.advice[0]


def test_on_a_random_pattern_plots_and_prisms_have_the_errors_of_poisson_counts(stand, plan):
    designs, sizes = plan.designs.set_index("role"), stand.trees["basal_area"]
    prism, plots = designs.loc["prism"], designs.loc["plots"]
    counted = prism["points"] * sizes.sum() / 9 / prism["baf"]
    assert prism["rrmse"] == pytest.approx(counted**-0.5, rel=0.12)
    measured = plots["points"] * np.pi * plots["radius"] ** 2 * 0.05
    spread = (sizes**2).mean() / sizes.mean() ** 2
    assert plots["rrmse"] == pytest.approx((spread / measured) ** 0.5, rel=0.12)


def walk(plan, stand):
    """The sheet that a crew would bring back, by brute force."""
    trees = stand.trees[["species", "dbh"]].rename(columns={"dbh": "dbh_cm"})
    design, pages = plan.design, []
    for point, xy in zip(plan.points["point"], plan.points.get_coordinates().values, strict=True):
        offsets = (stand.coordinates() - xy + 150) % 300 - 150
        near = trees.assign(distance_m=np.hypot(*offsets.T)).sort_values("distance_m")
        rows = plan.sheet[plan.sheet["point"] == point]
        if "rank" in rows:
            found = near.head(len(rows)).reset_index(drop=True).astype(object)
            found.loc[found["distance_m"] > (design["radius"] or np.inf)] = "", "", "vacant"
        else:
            reach = design["radius"] or near["dbh_cm"] / 2 / design["baf"] ** 0.5
            found = near.loc[near["distance_m"] <= reach, ["species", "dbh_cm"]]
            found = found if len(found) else pd.DataFrame({"species": ["no tree"]})
            rows = rows.iloc[[0] * len(found)]
        pages.append(rows.assign(**{name: found[name].to_numpy() for name in found}))
    return pd.concat(pages)


@pytest.mark.parametrize("protocol", ["k-tree", "fixed-area", "prism"])
def test_a_kind_is_planned_checked_walked_and_estimated(stand, protocol, tmp_path):
    plan = stemmap.plan(stand, **QUICK, protocol=protocol, baf="15ft", window=(300, 300))
    assert plan.designs["baf"].max() == pytest.approx(3.444, abs=0.001)
    best = plan.designs.iloc[0]
    assert best["protocol"] == protocol
    assert ("Hold the prism over the point" in crew_text(plan)) == (protocol == "prism")

    check = stemmap.evaluate(stand, stand=True, **plan.design, replicates=1000, seed=7)
    whole = "quantity == 'basal_area' and species == 'all' and method == @protocol"
    [found] = check.stand_accuracy.query(whole).itertuples()
    assert found.rrmse == pytest.approx(best["rrmse"], rel=0.1)
    assert found.minutes == pytest.approx(best["time"], rel=0.02)

    plan.sheet.to_csv(tmp_path / "blank.csv", index=False)
    with pytest.raises(StemmapError):
        stemmap.estimate(tmp_path / "blank.csv")
    walk(plan, stand).to_csv(tmp_path / "sheet.csv", index=False)
    result = stemmap.estimate(tmp_path / "sheet.csv")
    total = result.totals.set_index("quantity").loc["basal_area", "estimate"]
    assert (result.recommended, len(result.points)) == (best["estimator"], best["points"])
    assert total == pytest.approx(found.truth, rel=3 * best["rrmse"])


def test_without_a_map_the_prism_is_chosen_by_its_count():
    plan = stemmap.plan(density=400, **QUICK, protocol="prism")
    assert plan.designs["baf"].isna().all()
    assert f"counts about {plan.design['order']} trees" in " ".join(crew_text(plan).split())


def assert_no_worse_than_evaluate(stem_map, species):
    whose = {"species": species, "max_reach": 50}
    best = ranking(with_every_design(stemmap.evaluate(stem_map, **whose)).accuracy).iloc[0]
    plan = stemmap.plan(stem_map, **whose, budget=float(best["minutes"]))
    advised = {"estimators": best["estimator"], "order": int(best["order"])}
    advised["radius"] = None if np.isnan(best["radius"]) else best["radius"]
    theirs, ours = (
        stemmap.evaluate(stem_map, **whose, **design, replicates=1500, seed=7).accuracy["rrmse"][0]
        for design in (advised, plan.design)
    )
    # A plan keeps its usual estimator unless another errs 4% less, and chance adds 2 × 2.6%.
    assert ours < theirs * 1.09


def test_a_plan_does_no_worse_than_the_advice_of_evaluate():
    assert_no_worse_than_evaluate(stemmap.read_census("lansing"), "hickory")


def test_nor_does_it_on_barro_colorado_island(real_data):
    bci = stemmap.read_census(real_data / "census" / "bci2005.csv.gz", plot="bci")
    assert_no_worse_than_evaluate(bci, "swars2")


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"protocol": "quadrats"}, "is one of sectors"),
        ({"protocol": "prism"}, "every tree has one"),
        ({"protocol": "fixed-area", "estimators": "shen"}, "does not read the sheet"),
        ({"baf": 4}, "goes with"),
        ({"stem_map": None, "protocol": "prism"}, "closed forms"),
    ],
)
def test_mistakes_are_explained(options, message):
    with pytest.raises(StemmapError, match=message):
        stemmap.plan(**{"stem_map": stemmap.read_census("lansing")} | options)
