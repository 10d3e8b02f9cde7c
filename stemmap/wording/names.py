"""What a sentence calls a plot and an estimator."""

from collections.abc import Iterable, Mapping
from typing import Any

from stemmap.estimators.catalogue import CATALOGUE
from stemmap.wording.readable import estimator_title

# By the names of the presets and of the bundled maps.
_PLOTS = {
    "bci": "Barro Colorado Island",
    "harvard": "Harvard Forest",
    "hsd": "Heishiding",
    "scbi": "SCBI",
    "tts": "Tiantong",
    "lansing": "Lansing Woods",
    "urkiola": "Urkiola Woods",
}
_FILE_ENDINGS = {
    *(".csv", ".tsv", ".txt", ".gz", ".bz2", ".xz", ".zip", ".parquet", ".xlsx", ".xls", ".ods"),
    *(".rdata", ".rda", ".rds", ".mat", ".gpkg", ".shp", ".geojson"),
}
_OURS = "stemmap, "
WHY_ERRORS_CANCEL = (
    "assumes that trees stand at random, and these are clumped. That makes it too low, and the "
    "searches given up make it too high. The two cancel here, but may not in another forest"
)


def plot_title(run: Mapping[str, Any]) -> str:
    """The name that the user gave, or else that of the preset, or else the file's in words.

    >>> plot_title({"input": {"name": "bci2005.csv.gz"}, "account": {"plot": "bci"}})
    'Barro Colorado Island'
    >>> plot_title({"input": {"name": "north_ridge.csv.gz"}})
    'north ridge'
    """
    name = stem = str(run["input"]["name"])
    while "." in stem[1:] and stem[stem.rindex(".") :].lower() in _FILE_ENDINGS:
        stem = stem[: stem.rindex(".")]
    if stem == name:
        return _PLOTS.get(name, name)
    preset = (run.get("account") or {}).get("plot") or ""
    return _PLOTS.get(preset, stem.replace("_", " "))


def estimator_named(name: str) -> str:
    """By its authors, with the name to type.

    >>> estimator_named("morisita2"), estimator_named("calibrated"), estimator_named("mine")
    ('Morisita 1957 (morisita2)', "stemmap's calibrated estimator", 'mine')
    """
    title = estimator_title(name)
    if title == _OURS + name:
        return f"stemmap's {name} estimator"
    return name if title == name else f"{_in_a_sentence(title)} ({name})"


def estimator_to_type(name: str) -> str:
    """As `estimator_named`, but one of stemmap's own has only the name to type."""
    if name not in CATALOGUE or CATALOGUE[name].is_ours:
        return name
    return f"{estimator_title(name)} ({name})"


def estimators_listed(names: Iterable[str], most: int = 3) -> str:
    """
    >>> estimators_listed(["pollard", "nbd-mle", "shen"], 2)
    'Pollard 1971; Huang 2026, negative binomial; and 1 more'
    """
    titles = [_in_a_sentence(estimator_title(name)) for name in names]
    if len(titles) > most:
        return "; ".join([*titles[:most], f"and {len(titles) - most} more"])
    return "; ".join(titles)


def _in_a_sentence(title: str) -> str:
    return title.replace(_OURS, "stemmap's ")
