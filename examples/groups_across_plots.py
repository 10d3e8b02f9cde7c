"""Does aggregation hurt the same estimators on different plots? One report for two of them."""

import pandas as pd

import stemmap

results = [
    stemmap.evaluate(
        stemmap.read_census(name),
        order=2,
        radius=15,
        estimators=["cottam", "pollard", "shen", "nbd-counts"],
        replicates=50,
    )
    for name in ("lansing", "urkiola")
]

groups = pd.concat({result.name: result.groups for result in results}, names=["plot"])
print(groups.pivot_table("rrmse", ["plot", "group"], "estimator", sort=False).round(2))
print("The report is in", stemmap.write_report(results, "two-plots"))
