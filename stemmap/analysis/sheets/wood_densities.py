"""The wood density of each tree of a sheet: from a number, a column or a table by species."""

import os
import re
from collections.abc import Mapping
from contextlib import suppress
from pathlib import Path
from typing import NamedTuple, TypeAlias

import numpy as np
import pandas as pd

from stemmap.base.errors import StemmapError, quoted, warn
from stemmap.base.spelling import option_name
from stemmap.base.types import Floats
from stemmap.io.sheets.sheet import Contents
from stemmap.io.table import Table
from stemmap.io.tables import read_table

WoodDensity: TypeAlias = float | str | os.PathLike[str] | Mapping[str, float] | pd.DataFrame
# In g/cm³: lighter than balsa, and heavier than any wood.
_LIGHTEST, _HEAVIEST = 0.05, 1.5
_HEADER = re.compile(
    r"(?:mean ?)?(?:wood ?(?:density|specific gravity)|basic density|specific gravity|wd|wsg|rho|ρ)"
    r"(?![a-z])",
    re.IGNORECASE,
)
_SPECIES_HEADERS = ("binomial", "scientific name", "species", "taxon", "name", "sp")
# The row of a table that serves every species that has no other.
_ANY_OTHER = "other"


class WoodDensities(NamedTuple):
    # In g/cm³, NaN where unknown.
    values: Floats
    # For a methods section, after "Wood density was".
    origin: str
    column: str | None = None


def wood_densities(
    contents: Contents, species: pd.Series, given: WoodDensity | None
) -> WoodDensities:
    """`species` names each of the sheet's trees."""
    if isinstance(given, Mapping | pd.Series):
        given = pd.DataFrame(list(given.items()), columns=["species", "wood density"])
    if isinstance(given, pd.DataFrame):
        return _from_table(read_table(given), species, "the table given")
    if given is None:
        return _from_column(contents, species, _own_column(contents))
    number = _as_number(given)
    if number is not None:
        _require_wood(np.array([number]), option_name("wood_density"), allow_missing=False)
        return WoodDensities(np.full(len(species), number), f"taken as {number:g} g/cm³")
    if Path(str(given)).expanduser().is_file():
        table = read_table(str(given), is_header=lambda cells: any(map(_names_density, cells)))
        return _from_table(table, species, table.name)
    try:
        contents.tree_columns(str(given))
    except StemmapError:
        raise StemmapError(
            f"{option_name('wood_density')} is a number, a file or a column of the sheet, and "
            f'"{given}" is none of them.'
        ) from None
    return _from_column(contents, species, str(given))


def _as_number(given: object) -> float | None:
    with suppress(ValueError):
        return float(str(given).replace(",", "."))
    return None


def _names_density(header: object) -> bool:
    return bool(_HEADER.match(re.sub(r"[_.]", " ", str(header)).strip()))


def _own_column(contents: Contents) -> str:
    found = [column for column in contents.table.columns if _names_density(column)]
    if len(found) == 1:
        return found[0]
    cause = f"has several, {quoted(found)}" if found else "has no column of them"
    raise StemmapError(
        f"This equation needs wood densities in g/cm³, and {contents.table.name} {cause}. Give "
        f"{option_name('wood_density')} a number, a column, or a file with a row for each species."
    )


def _from_column(contents: Contents, species: pd.Series, column: str) -> WoodDensities:
    values = _in_grams(contents.tree_values(column), column)
    _require_wood(values, f'{contents.table.name}: "{column}"')
    typed = pd.Series(values, species.index)
    filled = typed.fillna(typed.groupby(species.to_numpy()).transform("mean"))
    borrowed = int(filled.count() - typed.count())
    if borrowed:
        warn(
            f'{contents.table.name}: "{column}" is empty for {borrowed:,} of the trees. Each takes '
            "the mean of its species."
        )
    _warn_of_lacking(filled.to_numpy(), species, f'Fill it in under "{column}".')
    return WoodDensities(filled.to_numpy(), "recorded for each tree", column)


def _from_table(table: Table, species: pd.Series, name: str) -> WoodDensities:
    names, column = _columns_of(table)
    values = _in_grams(table.numbers(column), column)
    _require_wood(values, f'{name}: "{column}"')
    known = pd.Series(values).groupby(names.map(_plain).to_numpy()).mean().dropna()
    plain = species.map(_plain)
    of_genus = plain.str.partition(" ")[0].map(known)
    found = plain.map(known).fillna(of_genus).fillna(known.get(_ANY_OTHER, np.nan)).to_numpy(float)
    way = f'Add a row to {name} for each, for its genus, or for "{_ANY_OTHER}".'
    _warn_of_lacking(found, species, way)
    return WoodDensities(found, "taken from a table by species")


def _columns_of(table: Table) -> tuple[pd.Series, str]:
    """The names, and the column of densities. A table of two columns needs no known headers."""
    densities = [column for column in table.columns if _names_density(column)]
    names = table.find(*_SPECIES_HEADERS)
    density = densities[0] if len(densities) == 1 else None
    if len(table.columns) == 2:
        names = names or next(column for column in table.columns if column != density)
        density = next(column for column in table.columns if column != names)
    if names is None or density is None or _as_number(density) is not None:
        raise StemmapError(
            f'{table.name} needs one column headed "species" and one headed "wood density". Its '
            f"columns are {quoted(table.columns)}."
        )
    text = table.text(names)
    genus = table.find("genus")
    if genus:
        is_epithet = ~text.str.contains(" ") & ~text.str.match("[A-Z]")
        text = text.mask(is_epithet, table.text(genus) + " " + text)
    return text, density


def _plain(name: str) -> str:
    return " ".join(name.replace("_", " ").casefold().split())


def _in_grams(values: Floats, column: str) -> Floats:
    return values / 1000 if re.search(r"kg\W*m", column, re.IGNORECASE) else values


def _require_wood(values: Floats, where: str, allow_missing: bool = True) -> None:
    is_wood = (values >= _LIGHTEST) & (values <= _HEAVIEST)
    wrong = values[~(is_wood | (np.isnan(values) & allow_missing))]
    if len(wrong):
        hint = " If it is in kg/m³, divide by 1,000." if wrong[0] > 1000 * _LIGHTEST else ""
        raise StemmapError(
            f"{where} gives a wood density of {wrong[0]:g}, but woods lie between {_LIGHTEST:g} "
            f"and {_HEAVIEST:g} g/cm³.{hint}"
        )


def _warn_of_lacking(values: Floats, species: pd.Series, way: str) -> None:
    lacking = sorted(set(species[np.isnan(values)]))
    if lacking:
        warn(
            f"There is no wood density for {quoted(lacking)}, so their biomass and the total are "
            f"left empty. {way}"
        )
