"""Whether a file is a sheet or a census, and the reader that `check` takes for each."""

from collections.abc import Sequence
from dataclasses import replace

import pandas as pd

from stemmap.analysis.sheets.dominant_points import dominant_points, warn_of
from stemmap.analysis.sheets.groups import split
from stemmap.analysis.sheets.tree_slips import warn_of_tree_slips
from stemmap.base.errors import StemmapError, holding_warnings, warn
from stemmap.base.problems import NOTE, WARNING, problem
from stemmap.base.reading_options import OWN
from stemmap.base.recipe import Recipe
from stemmap.io import gis
from stemmap.io.attempt import Attempt, Reader, as_problems
from stemmap.io.census.layouts import ROLES as CENSUS_ROLES
from stemmap.io.census.layouts import could_be_header
from stemmap.io.census.reader import CENSUSES
from stemmap.io.census.sources import census_source
from stemmap.io.headers import is_called
from stemmap.io.sheets.reading import SHEETS, with_warnings
from stemmap.io.sheets.role_detection import header_test
from stemmap.io.sheets.roles import fixes_to_describe_trees
from stemmap.io.sheets.sheet import Sheet, contents_of
from stemmap.io.sheets.vocabulary import DISTANCE_SERIES, ROLES, find_series, has_role
from stemmap.io.source import Source, TableSource
from stemmap.io.tables import ALL, read_tables
from stemmap.io.words import CENSUS_HEADERS


def source_of(given: TableSource) -> Source:
    return census_source(given)


def reader_for(kind: str) -> Reader:
    return CENSUSES if kind == "census" else replace(SHEETS, read=_read_and_group)


def _read_and_group(attempt: Attempt) -> Sheet:
    """`estimate` asks about groups and judges the trees, so that belongs to a sheet's check."""
    held: list[object] = []
    try:
        with holding_warnings() as held:
            sheet = SHEETS.read(attempt)
    finally:
        for own in held:
            warn(own)
    contents = contents_of(sheet)
    groups, _ = split(sheet, list(contents.by), None, None)
    warn_of_tree_slips(contents, contents.trees)
    for points in dominant_points(contents, groups, None):
        warn_of(points, None, None)
    if len(contents.trees):
        for lacking, fixes in fixes_to_describe_trees(contents.draft).items():
            if fixes:
                warn(problem(NOTE, "column-unused", f"No column of {lacking} was found.", fixes))
    return with_warnings(sheet, [str(own) for own in as_problems(held) if own.severity == WARNING])


def detect_kind(source: Source, recipe: Recipe) -> str:
    """By an option that only one kind has, and else by the headers."""
    options = recipe.options
    roles = set(options.get("column", ()))
    if options.keys() & OWN["sheet"] or roles & (ROLES.keys() - CENSUS_ROLES):
        return "sheet"
    if options.keys() & OWN["census"] or roles - ROLES.keys() or _has_geometry(source):
        return "census"
    column = options.get("column", {})

    def is_header(cells: Sequence[str]) -> bool:
        return could_be_header(cells, column) or header_test(column)(cells)

    attempt = Attempt(source, {"table": ALL} | options | {"correct": {}})
    with holding_warnings():
        try:
            read_tables(attempt, is_header)
        except StemmapError:
            attempt.tables = attempt.tables[:1]
    headers = [table.columns for table in attempt.tables]
    has_searches = any(map(_has_searches, headers)) or ("distance" in roles and "x" not in roles)
    is_mapped = any(could_be_header(own, column) for own in headers)
    return "census" if is_mapped and (not has_searches or "azimuth" in roles) else "sheet"


def _has_geometry(source: Source) -> bool:
    if isinstance(source.given, pd.DataFrame):
        return any(dtype.name == "geometry" for dtype in source.given.dtypes)
    try:
        return source.path is not None and gis.is_gis_file(source.path)
    except StemmapError:
        return True


def _has_searches(columns: list[str]) -> bool:
    """A census may have a distance too, but then with its azimuth and without sectors."""
    series = find_series(columns, DISTANCE_SERIES)
    # In a census, d1 to d4 are as likely diameters.
    if series and series.kind != "bare":
        return True

    def has(role: str) -> bool:
        return any(has_role(column, role) for column in columns)

    is_polar = any(is_called(column, CENSUS_HEADERS["azimuth"]) for column in columns)
    if not has("distance"):
        return (
            has("point")
            and not any(is_called(c, CENSUS_HEADERS["tree"]) for c in columns)
            and bool(series)
        )
    return has("sector") or has("protocol") or (not is_polar and (has("point") or not has("dbh")))
