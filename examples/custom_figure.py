"""Adjust one of the report's figures, and draw one of your own in the same colours."""

from matplotlib.figure import Figure

import stemmap
from stemmap import figures

chosen = ["pollard", "morisita2", "shen"]
lansing = stemmap.read_census("lansing")
result = stemmap.evaluate(lansing, order=2, estimators=chosen, replicates=50)

figure = figures.true_against_estimated(result, estimators=chosen)
figure.suptitle("Lansing Woods")
figure.savefig("lansing-estimates.svg")

rows = result.accuracy.merge(result.species[["species", "hopkins_skellam"]], on="species")
rows = rows.sort_values("hopkins_skellam")
figure = Figure(figsize=(5, 3.5), layout="constrained")
axes = figure.subplots()
for name in chosen:
    its = rows[rows["estimator"] == name]
    axes.plot(its["hopkins_skellam"], 100 * its["rbias"], "o-", c=figures.colour(name), label=name)
axes.axhline(0, color="grey", linewidth=0.7)
axes.set(xlabel="Hopkins-Skellam index", ylabel="Bias (%)")
axes.legend()
figure.savefig("lansing-bias.png", dpi=200)
print("Wrote lansing-estimates.svg and lansing-bias.png")
