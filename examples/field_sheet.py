"""From a field sheet to a density, a stand table and a figure. Run beside the data/ folder."""

import stemmap

sheet = stemmap.read_sheet("data/sheets/quarters_long.csv", radius=12)
print(sheet)

result = stemmap.estimate(sheet)
best = result.estimates.query("recommended").iloc[0]
print(f"\n{best.density:.0f} trees/ha ({best.lower:.0f} to {best.upper:.0f}) by {best.estimator},")
print(f"because {result.reason}.\n")
print(result.stand[["species", "density", "basal_area", "importance"]].round(1))

stemmap.figures.fitted_distances(result).savefig("fitted_distances.png", dpi=150)
