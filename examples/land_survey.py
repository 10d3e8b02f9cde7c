"""Density by township from witness trees. Run beside the data/ folder."""

import stemmap

sheet = stemmap.read_sheet(
    "data/sheets/corners.csv",
    unit="links",
    dbh_unit="in",
    to="bark",
    not_measured=["Water", 99999],
    by="township",
)
print(sheet)

result = stemmap.estimate(sheet, estimators="morisita2")
print(result.estimates[["township", "density", "lower", "upper", "points"]].round(1))
