"""The app's forms. Their labels are also how the library's messages name an option here."""

from collections.abc import Mapping

from stemmap.app.fields import Field, as_text
from stemmap.base.units import METRES_PER_UNIT
from stemmap.io.presets import PRESETS
from stemmap.survey.design import Effort

_UNITS = f"{', '.join(METRES_PER_UNIT)}, or a length in metres, such as a pace's."
_SHAPES = "Such as 100x80, the corners 0,0,100,80, or circle:17.84."
_PLACEMENTS = {
    "random": "At random",
    "grid": "On a grid",
    "transects": "Along transects",
}

# How a file is read. These go into its recipe.
KIND = Field(
    "kind", "Read as", "choice", choices={"sheet": "a field sheet", "census": "a mapped plot"}
)
WORKSHEETS = Field("table", "Worksheets", "several")
FIELDWORK = (
    Field(
        "radius",
        "Search radius (m)",
        "number",
        "Where the crew gave up.",
        usual="no limit",
    ),
    Field(
        "to",
        "Distances were measured to",
        "radio",
        "If unsaid, the centre.",
        {"centre": "the centre", "bark": "the bark"},
    ),
)
PLOT = (
    Field("window", "Boundary", "shape", _SHAPES, usual="as found"),
    Field(
        "boundary", "Or a boundary file", "file", "GeoPackage, GeoJSON, zipped shapefile or WKT."
    ),
    Field(
        "plot",
        "Known plot",
        "choice",
        choices={name: name.upper() for name in PRESETS},
        usual="none",
    ),
    Field("min_dbh", "Least diameter (cm)", "number", usual="every tree"),
    Field("census", "Which census", hint="Its number, name or year.", usual="the latest"),
)
TABLE = (
    Field("header_rows", "Header rows", hint="Such as 2, or 1-3. Write 0 if there is none."),
    Field("cells", "Cells to read", hint="Such as A3:K250. A:F,H:M stacks two blocks."),
    Field("transpose", "Rows and columns are swapped", "switch"),
    Field(
        "separator",
        "Separator",
        "choice",
        choices={",": "comma", ";": "semicolon", "\t": "tab", " ": "space", "|": "bar"},
    ),
    Field("decimal", "Decimal mark", "choice", choices={".": "point", ",": "comma", ".,": "both"}),
    Field("quote", "Quotation mark", hint="Write none if cells are not quoted."),
    Field("encoding", "Encoding", hint="Try cp1252 or gbk if letters look wrong."),
    Field("skip_rows", "Rows to set aside", hint="Such as 5,9-12."),
    Field("use_rows", "Rows to read as they are"),
)
_SIZE_UNIT = Field("dbh_unit", "Unit of diameters or girths", "unit", _UNITS)
SURVEY = (
    Field("vacant", "Marks for no tree found", "texts", "Such as 9999, x, empty."),
    Field("not_measured", "Marks for not measured", "texts", "Such as cliff. These are left out."),
    Field("unit", "Unit of distances", "unit", _UNITS),
    _SIZE_UNIT,
    Field("protocol", "Kind of survey", "choice"),
    Field("sectors", "Sectors at a point", "whole", "4 for quarters."),
    Field("order", "Which tree was measured", "whole", "1 is the nearest."),
    Field("strip_width", "Width of the strip (m)", "number"),
    Field("baf", "Factor of the prism", hint="In m²/ha, or as 10ft in ft²/acre."),
    Field("area", "Area of each plot", hint="In m², or such as 0.04ha or 0.1acre."),
    Field("nested", "Nested circles", hint="Least diameter = radius, such as 7=4,30=12.6."),
    Field(
        "stems",
        "Further stems",
        "choice",
        choices={
            "rows": "have rows of their own",
            "commas": "share a cell, as in 8,6",
            "none": "are not recorded",
        },
    ),
)
CENSUS = (
    Field("coordinate_unit", "Unit of coordinates", "unit", _UNITS),
    _SIZE_UNIT,
    Field("quadrat_size", "Side of a quadrat (m)", "number", "If coordinates restart in each."),
    Field("crs", "Coordinate system", hint="Such as EPSG:4326, or local for plain metres."),
    Field("name", "Name of the plot"),
)
GROUPS = Field("by", "Groups", "several", "Estimate each apart, and compare them.")
READING = {
    "sheet": (WORKSHEETS, *FIELDWORK, *TABLE, *SURVEY, GROUPS),
    "census": (WORKSHEETS, *PLOT, *TABLE, *CENSUS),
}
# The rest of a recipe is set in the grid, or by a rule for a column's values.
RULES = {
    "column": "Role of a column",
    "correct": "Corrected cell",
    "keep": "Keep only rows",
    "skip": "Set aside rows",
    "replace": "Replace a value",
}

# What is made of a sheet.
POPULATION = Field(
    "population",
    "The crew looked for",
    "radio",
    "If unsaid, as the names suggest.",
    {"stand": "any species", "species": "one species"},
)
_SIZE_CLASSES = Field(
    "dbh_classes", "Size classes (cm)", "numbers", "Where each starts, such as 10, 20, 40."
)
ESTIMATE = (
    _SIZE_CLASSES,
    Field(
        "biomass",
        "Biomass",
        "choice",
        choices={
            "chave2014": "Tropical trees (Chave 2014)",
            "komiyama2005": "Mangroves (Komiyama 2005)",
        },
        usual="none",
    ),
    Field("wood_density", "Wood density (g/cm³)", "number", "For biomass, if the sheet has none."),
)
ESTIMATE_MORE = (
    Field("wood_densities", "Wood density by species", "file", "A table of species and densities."),
    Field("equation", "Own biomass equation", "numbers", "A, B for kg = A × dbh^B."),
    Field("height", "Column of heights", "choice", "For biomass.", usual="as found"),
    Field("sum", "Total per hectare of", "several"),
    Field("mean", "Mean over trees of", "several"),
    Field("weights", "Areas of the groups", "areas", "Such as Ridge = 12; Valley = 30."),
    Field("level", "Level of the intervals (%)", "percent", usual="95"),
    Field("estimators", "Only these estimators", "texts", "Such as cottam, pollard."),
)

# What is made of a mapped plot.
_SPECIES = Field("species", "Only these species", "texts", "With commas between them.", usual="all")
_PLACEMENT = (
    Field("placement", "Points are laid out", "choice", "", _PLACEMENTS, "Evenly at random"),
    Field("transects", "Number of transects", "whole"),
    Field("spacing", "Metres between a transect's points", "number", usual="10"),
)
_TIMES = (
    Field("point_time", "Minutes to reach a point", "number", usual=as_text(Effort.point_time)),
    Field(
        "distance_time", "Minutes to measure a tree", "number", usual=as_text(Effort.distance_time)
    ),
    Field("max_reach", "Furthest a crew can search (m)", "number"),
)
_SEED = Field("seed", "Seed", "whole", "The same seed gives the same numbers.", usual="0")
EVALUATE = (
    Field("points", "Points in a survey", "wholes", "One number, or several.", usual="120"),
    Field("radius", "Search radius (m)", "numbers", usual="no limit"),
    Field("stand", "Survey all species together", "switch"),
)
EVALUATE_MORE = (
    Field("replicates", "Surveys of each species", "whole", usual="200"),
    Field("sectors", "Sectors at a point", "wholes", usual="4"),
    Field("order", "Which trees of a sector", "wholes", "1 is the nearest."),
    Field("min_trees", "Fewest trees of a species", "whole", usual="50"),
    _SPECIES,
    Field("estimators", "Only these estimators", "texts", "Such as cottam, pollard."),
    Field("breaks", "Aggregation groups end at", "numbers", usual="1.5, 3, 6, 12"),
    *_PLACEMENT,
    *_TIMES,
    _SEED,
)

PLAN = (
    Field("density", "Density (trees/ha)", "number", "A guess will do. It may be left empty."),
    Field(
        "hopkins_skellam",
        "Clumping",
        "number",
        "With a density: 1 is random, 3 marked, 12 extreme.",
    ),
    Field("error", "Error to stay within (%)", "percent", usual="10"),
    Field(
        "level",
        "In this share of surveys (%)",
        "percent",
        "Such as 95. If empty, the error is a typical one.",
    ),
    Field(
        "protocol",
        "Kind of survey",
        "choice",
        choices={
            "sectors": "Nearest trees in quarters or other sectors",
            "k-tree": "The few nearest trees",
            "fixed-area": "Plots of a fixed area",
            "prism": "Prism",
        },
        usual="Let stemmap choose",
    ),
    Field("stand", "All species together, for basal area", "switch"),
    Field("window", "Boundary of the stand (m)", "shape", f"For points to walk to. {_SHAPES}"),
    Field("boundary", "Or a boundary file", "file", "A GIS file also gives points for a GPS."),
)
PLAN_MORE = (
    Field("baf", "Your prism's factor (m²/ha)", "number", usual="the best"),
    Field("budget", "Minutes available", "number", "In place of an error to stay within."),
    _SPECIES,
    *_PLACEMENT,
    *_TIMES,
    _SEED,
)

FOR_JOB = {
    "estimate": (POPULATION, *ESTIMATE, *ESTIMATE_MORE),
    "evaluate": (*EVALUATE, *EVALUATE_MORE),
    "plan": (*PLAN, *PLAN_MORE),
}


def label_of(name: str, job: str = "") -> str:
    """The job's own form comes first, as a plan's `level` is not that of an estimate."""
    every_form = (FOR_JOB.get(job, ()), (KIND,), *READING.values(), *FOR_JOB.values())
    labels = (control.label for form in every_form for control in form if control.name == name)
    return next(labels, RULES.get(name, name.replace("_", " ").capitalize()))


def as_label(job: str, name: str, value: object) -> str:
    """
    >>> as_label("plan", "budget", None), as_label("check", "vacant", [9999, "x"])
    ('“Minutes available”', '“Marks for no tree found” (9999, x)')
    """
    if name == "correct":
        return "A click in the app's grid"
    if name == "column" and isinstance(value, Mapping):
        return " and ".join(_role_in_words(role, header) for role, header in value.items())
    label = f"“{label_of(name, job)}”"
    return label if value is None or value is True else f"{label} ({as_text(value)})"


def _role_in_words(role: str, header: object) -> str:
    if not header:
        return f"“(no role)” in place of “{role}”"
    column = "its column" if header == "NAME" else f'"{as_text(header)}"'
    return f"the role “{role}” above {column}"
