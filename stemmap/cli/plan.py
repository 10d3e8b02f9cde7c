"""`stemmap plan`."""

import re
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import stemmap
from stemmap.base.errors import StemmapError, listing
from stemmap.base.reading_options import SHARED
from stemmap.cli.console import note, print_csv, progress_bar
from stemmap.cli.flags import flag
from stemmap.cli.lists import markers, names, numbers
from stemmap.cli.map_options import MAP_HELP, load_map, with_map_options
from stemmap.cli.options import (
    Calibration,
    Csv,
    DistanceTime,
    Jobs,
    Placement,
    PointTime,
    SearchTime,
    Seed,
    Spacing,
    Transects,
    argument,
    option,
    output_option,
    switch,
)
from stemmap.cli.reading_options import ReadingOptions
from stemmap.io.presets import PRESETS
from stemmap.survey.design import Effort

if TYPE_CHECKING:
    from stemmap.io.sheets.sheet import Sheet
    from stemmap.io.windows import Window
    from stemmap.maps.stem_map import StemMap

# The map options that a pilot sheet has too.
_SHEET_OPTIONS = ("recipe", *SHARED)


@with_map_options
def plan(
    source: Annotated[str | None, argument("MAP", MAP_HELP)] = None,
    *,
    error: Annotated[
        float | None, option("--error", "E", "The typical error to reach: 0.1 is 10%.", "0.1")
    ] = None,
    level: Annotated[
        float | None,
        option("--level", "P", "Make --error a margin that this share of surveys stay within."),
    ] = None,
    budget: Annotated[
        float | None, option("--budget", "MINUTES", "Find the least error in this time instead.")
    ] = None,
    species: Annotated[
        str | None, option("--species", "LIST", "These trees of the map, together.", "all")
    ] = None,
    pilot: Annotated[Path | None, option("--pilot", "SHEET", "Plan from a field sheet.")] = None,
    density: Annotated[
        float | None, option("--density", "N", "Plan from so many trees per hectare.")
    ] = None,
    hopkins_skellam: Annotated[
        float | None,
        option("--hopkins-skellam", "H", "Their clumping: 1 is random, 3 marked, 12 extreme."),
    ] = None,
    cluster_size: Annotated[
        float | None, option("--cluster-size", "N", "Trees in a simulated cluster.", "30")
    ] = None,
    stand: Annotated[
        bool, switch("--stand", "Plan for all species together, and compare all kinds.")
    ] = False,
    quantity: Annotated[
        str | None,
        option("--quantity", "NAME", "A stand's density or basal-area.", "basal-area, if known"),
    ] = None,
    protocol: Annotated[
        str | None,
        option(
            "--protocol",
            "NAME",
            "Plan sectors, k-tree, fixed-area or prism; or the pilot's protocol.",
            "the best distance method",
        ),
    ] = None,
    baf: Annotated[
        str | None,
        option("--baf", "F", "Your prism's factor in m²/ha, or as 10ft in ft²/acre.", "the best"),
    ] = None,
    point_time: PointTime = Effort.point_time,
    distance_time: DistanceTime = Effort.distance_time,
    search_time: SearchTime = Effort.search_time,
    sectors: Annotated[
        str | None, option("--sectors", "LIST", "Sectors to try, or the pilot's.", "1,2,4")
    ] = None,
    max_order: Annotated[int, option("--max-order", "N", "The highest order to try.")] = 3,
    max_reach: Annotated[
        float | None, option("--max-reach", "M", "The furthest a crew can search, or inf.", "20")
    ] = None,
    max_radius: Annotated[float, option("--max-radius", "M", "The same as --max-reach.")] = 20.0,
    min_points: Annotated[int, option("--min-points", "N", "The fewest points.")] = 10,
    max_points: Annotated[int, option("--max-points", "N", "The most points.")] = 1000,
    estimators: Annotated[
        str | None, option("--estimators", "LIST", "Choose only among these.")
    ] = None,
    calibration: Calibration = None,
    placement: Placement = "lhs",
    transects: Transects = None,
    spacing: Spacing = None,
    output: Annotated[
        Path | None,
        output_option("Write the sheet, curve and points."),
    ] = None,
    csv: Csv = False,
    seed: Seed = 0,
    jobs: Jobs = None,
    order: Annotated[int | None, option("--order", "N", "The pilot's order.")] = None,
    radius: Annotated[float | None, option("--radius", "M", "The pilot's search radius.")] = None,
    unit: Annotated[str | None, option("--unit", "NAME", "The pilot's unit of length.")] = None,
    vacant: Annotated[str | None, option("--vacant", "VALUE", "The pilot's vacancy mark.")] = None,
    not_measured: Annotated[
        str | None, option("--not-measured", "LIST", "The pilot's marks of no search.")
    ] = None,
    to: Annotated[str | None, option("--to", "centre|bark", "Where its distances end.")] = None,
    strip_width: Annotated[
        float | None, option("--strip-width", "M", "The width of the pilot's transects.")
    ] = None,
    map_window: Annotated[
        str | None, option("--map-window", "SHAPE", "MAP's own boundary, if not that of --window.")
    ] = None,
    map_options: ReadingOptions,
) -> None:
    """Find the quickest survey that reaches a target error.

    Give a MAP, a --pilot sheet, a --density, or nothing for a random pattern. --window is the
    boundary of the stand to be surveyed, and with -o gets the points. It is MAP's boundary too only
    if MAP has none from --plot, --map-window or the file itself.
    """
    from stemmap.cli.plan_display import show, show_commands
    from stemmap.report.plan_folder import check_plan_output

    if output is not None:
        check_plan_output(output)
    counts = numbers("--sectors", sectors, int)
    of_pilot = {"order": order, "radius": radius, "unit": unit, "vacant": markers(vacant)}
    of_pilot |= {"strip_width": strip_width}
    of_pilot |= {"not_measured": markers(not_measured), "to": to}
    of_map = {name: value for name, value in map_options.items() if name != "window"}
    if map_window is not None:
        of_map["window"] = map_window
    _refuse_unused_options(source, pilot, of_map, of_pilot)
    if source is not None:
        of_map = _with_boundary(source, of_map, map_options.get("window"))
    is_one_place = source is None or of_map.get("window") == map_options.get("window")
    boundary = _boundary(map_options, is_one_place)
    stem_map = None
    if source is not None:
        stem_map = _load_map(source, of_map, has_stands_window=of_map.get("window") != map_window)
    of_pilot |= {"protocol": protocol, "baf": baf}
    sheet = None if pilot is None else _read_pilot(pilot, of_pilot, counts, of_map)
    with progress_bar() as progress:
        result = stemmap.plan(
            stem_map,
            species=names(species),
            pilot=sheet,
            density=density,
            hopkins_skellam=hopkins_skellam,
            cluster_size=cluster_size,
            stand=stand,
            quantity=quantity,
            protocol=protocol,
            baf=baf,
            error=error,
            level=level,
            budget=budget,
            point_time=point_time,
            distance_time=distance_time,
            search_time=search_time,
            sectors=counts or (1, 2, 4),
            max_order=max_order,
            max_reach=max_reach,
            max_radius=max_radius,
            min_points=min_points,
            max_points=max_points,
            estimators=names(estimators),
            calibration=calibration,
            placement=placement,
            transects=transects,
            spacing=spacing,
            window=boundary,
            seed=seed,
            jobs=jobs,
            progress=progress,
        )
        if output is not None:
            progress("Tracing error against effort", 0, None)
            stemmap.write_plan(result, output)
    if csv:
        note("\n".join(result.advice))
        print_csv(result.designs)
    else:
        show(result)
        show_commands(result, source, of_map, output)


def _refuse_unused_options(
    source: str | None, pilot: Path | None, of_map: ReadingOptions, of_pilot: dict[str, Any]
) -> None:
    """Refuse the options of a map or a pilot when there is none."""
    given = [name for name, value in of_pilot.items() if value is not None]
    if pilot is None and given:
        raise StemmapError(
            f"{_flags(given)}: this describes a --pilot sheet, and none is given. The search is "
            "limited with --max-order and --max-reach."
        )
    allowed = ["crs", *(_SHEET_OPTIONS if pilot else ())]
    given = [name for name in of_map if name not in allowed]
    if source is None and given:
        flags = _flags(given).replace("--window", "--map-window")
        raise StemmapError(f"{flags}: this describes a MAP, and none is given.")


def _flags(options: list[str]) -> str:
    return listing(map(flag, options))


def _with_boundary(source: str, of_map: ReadingOptions, boundary: str | None) -> ReadingOptions:
    from stemmap.io.census.sources import has_own_window

    if boundary is None or "window" in of_map or "plot" in of_map:
        return of_map
    if has_own_window(source, of_map):
        return of_map
    note(
        "The map has no boundary of its own, so --window is taken as the map's as well as the "
        "stand's. If they are different places, give the map's with --map-window or --plot."
    )
    return of_map | {"window": boundary}


def _load_map(source: str, of_map: ReadingOptions, has_stands_window: bool) -> "StemMap":
    try:
        return load_map(source, of_map)
    except StemmapError as error:
        # The reader's advice is for a window that was meant to be the map's.
        if not (has_stands_window and re.search(r"\bwindow\b", str(error))):
            raise
        raise StemmapError(
            f"The trees of {Path(source).name} cannot be placed in --window, and the map has no "
            "boundary of its own. If the stand is another place, give the map's boundary with "
            f"--map-window, or name it with --plot ({', '.join(PRESETS)}). If they are one place, "
            "give both in the same coordinates, or the trees' EPSG code with --crs."
        ) from error


def _boundary(options: ReadingOptions, takes_crs: bool) -> "Window | None":
    """--crs is the map's, so it is the stand's only if they are one place or there is no map."""
    from stemmap.io.windows import read_window

    if "window" not in options:
        return None
    window = read_window(options["window"])
    if takes_crs and not window.crs:
        return read_window(window, crs=options.get("crs"))
    return window


def _read_pilot(
    path: Path, options: dict[str, Any], sectors: list[int] | None, shared: ReadingOptions
) -> "Sheet":
    if sectors is not None and len(sectors) > 1:
        raise StemmapError("With --pilot, --sectors is the one number that the pilot used.")
    sheet = stemmap.read_sheet(
        path,
        **options,
        sectors=sectors[0] if sectors else None,
        **{name: value for name, value in shared.items() if name in _SHEET_OPTIONS},
    )
    note(repr(sheet))
    return sheet
