"""Every estimator, by name. The command line, the docs and the tests all read this list."""

import os
from collections.abc import Callable, Iterable
from dataclasses import fields
from typing import Any

import pandas as pd

from stemmap.base.errors import StemmapError, suggestion
from stemmap.base.lists import as_list
from stemmap.estimators import (
    adaptive,
    batcheler,
    calibrated,
    gampoi,
    ktree,
    nbd,
    neighbours,
    patchy,
    picard,
    poisson,
    prism,
    rings,
    searched_area,
    tree_to_tree,
)
from stemmap.estimators.estimator import Entry, Estimator
from stemmap.estimators.recommendation import preferred
from stemmap.estimators.user_functions import OwnFunction
from stemmap.survey.design import Design
from stemmap.survey.protocols import PROTOCOLS

_FAMILIES = (
    poisson,
    patchy,
    nbd,
    rings,
    calibrated,
    tree_to_tree,
    ktree,
    gampoi,
    picard,
    adaptive,
    searched_area,
    prism,
    neighbours,
    batcheler,
)
CATALOGUE: dict[str, Entry] = {
    entry.name: entry for family in _FAMILIES for entry in family.ENTRIES
}
OTHER_NAMES = {"warde-petranka": "cottam"}
# The yardstick for all others, and the density by which textbooks scale a stand table.
REFERENCE, TEXTBOOK = "fixed-area", "cottam"

Choice = str | Estimator | Callable[[Any], Any]


def entry_named(name: str) -> Entry:
    plain = name.strip().lower().replace("_", "-")
    plain = OTHER_NAMES.get(plain, plain)
    if plain not in CATALOGUE:
        raise StemmapError(
            f'There is no estimator "{name}".{suggestion(name, [*CATALOGUE, *OTHER_NAMES])} '
            '"stemmap estimators" lists them all.'
        )
    return CATALOGUE[plain]


def entries(chosen: Choice | Iterable[Choice]) -> list[Entry]:
    """The entries for names, users' estimators and plain functions, each once."""
    by_name: dict[str, Entry] = {}
    for choice in as_list(chosen):
        entry = _entry(choice)
        if by_name.setdefault(entry.name, entry) != entry:
            raise StemmapError(
                f'Two estimators are called "{entry.name}". Name each: Estimator(name, function).'
            )
    if not by_name:
        raise StemmapError("The list of estimators is empty. Leave it out to run them all.")
    return list(by_name.values())


def recalibrated(chosen: Iterable[Entry], path: str | os.PathLike[str] | None) -> list[Entry]:
    """With the weights of this file, if one is named, in place of those in the package."""
    replacement = calibrated.calibrated_by(path)
    return [replacement if entry.name == replacement.name else entry for entry in chosen]


def usual_estimator(among: Iterable[Entry], design: Design) -> Entry | None:
    """The one that `estimate` recommends for a sheet in sectors of this design, if any."""
    able = [entry for entry in among if entry.protocol == "sectors" and not entry.objection(design)]
    return next(iter(preferred(able, design)), None)


def _entry(choice: Choice) -> Entry:
    if isinstance(choice, str):
        return entry_named(choice)
    if isinstance(choice, Entry):
        return choice
    if not isinstance(choice, Estimator):
        if not callable(choice):
            raise StemmapError(f"An estimator is a name, a function or an Estimator, not {choice}.")
        choice = Estimator(getattr(choice, "__name__", "own"), choice)
    if choice.name in CATALOGUE or choice.name in OTHER_NAMES:
        raise StemmapError(f'The catalogue already has a "{choice.name}". Give yours another name.')
    given = {field.name: getattr(choice, field.name) for field in fields(Estimator)}
    given["function"] = OwnFunction(choice.name, choice.function)
    return Entry(**given, knows_transects=True)


def list_estimators() -> pd.DataFrame:
    """The catalogue of estimators.

    Returns
    -------
    DataFrame
        A row for each: estimator, source, measures (what the crew does), censored_form (whether it
        can use a search radius), protocol, reconstructed and formula.

    Examples
    --------
    >>> import stemmap
    >>> stemmap.list_estimators().set_index("estimator").loc["pollard", "protocol"]
    'sectors'
    """
    return pd.DataFrame(
        {
            "estimator": entry.name,
            "source": entry.source + (" (reconstructed)" if entry.reconstructed else ""),
            "measures": PROTOCOLS[entry.protocol].measures,
            "censored_form": entry.censored_form,
            "protocol": entry.protocol,
            "reconstructed": entry.reconstructed,
            "formula": entry.formula.replace("`", ""),
        }
        for entry in CATALOGUE.values()
    )
