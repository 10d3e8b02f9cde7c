"""Which estimator suits each species of a census?

For your own plot: stemmap.read_census("census.csv", window="1000x500").
"""

import stemmap

plot = stemmap.read_census("lansing")
result = stemmap.evaluate(plot, order=2, radius=20, min_trees=100)

usable = result.accuracy.query("estimator != 'fixed-area' and failed <= 0.1")
best = usable.loc[usable.groupby("species")["rrmse"].idxmin()]
table = result.species[["species", "trees", "hopkins_skellam"]].merge(best, on="species")
columns = ["species", "trees", "hopkins_skellam", "estimator", "rbias", "rrmse", "coverage"]
print(table[columns].round(2).to_string(index=False))
