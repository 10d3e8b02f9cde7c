"""`stemmap study`."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import stemmap
from stemmap.base.errors import StemmapError, listing
from stemmap.cli.console import print_table, progress_bar, say
from stemmap.cli.evaluate import Plots
from stemmap.cli.flags import flag
from stemmap.cli.map_options import load_map, with_map_options
from stemmap.cli.options import (
    Jobs,
    ResultsFolder,
    Scheduler,
    Seed,
    argument,
    switch,
)
from stemmap.cli.reading_options import ReadingOptions
from stemmap.io.folders import check_output
from stemmap.io.presets import find_preset
from stemmap.maps.bundled_maps import CREDITS

if TYPE_CHECKING:
    import pandas as pd

_NAME_HELP = "huang2026, shen2020, magnussen2008 or batcheler1975."
_MAPS_HELP = (
    f"Census files or bundled maps ({', '.join(CREDITS)}). Put a file's own preset or window "
    "before it: bci=FILE, 200x100=FILE."
)
_YES_NO = {True: "yes", False: "NO"}


@with_map_options
def study(
    paper: Annotated[str, argument("NAME", _NAME_HELP)],
    maps: Annotated[list[str] | None, argument("MAP", _MAPS_HELP)] = None,
    *,
    output: ResultsFolder,
    map_options: ReadingOptions,
    plots: Plots = None,
    quick: Annotated[bool, switch("--quick", "Run a small version.")] = False,
    seed: Seed = 0,
    jobs: Jobs = None,
    scheduler: Scheduler = None,
) -> None:
    """Run a paper's design again, and compare with what it printed."""
    from stemmap.studies.study import KIND, paper_named

    paper_named(paper)
    check_output(output, KIND)
    loaded: Any
    if plots is None:
        sources = _sources(maps or [], map_options)
        loaded = {label: load_map(source, options) for label, (source, options) in sources.items()}
    elif maps and len(maps) == 1 and not map_options:
        [loaded] = maps
    else:
        raise StemmapError("With --plots, give one folder, and no option for reading a map.")
    with progress_bar() as progress:
        tables = stemmap.study(
            paper,
            loaded,
            plots=plots,
            output=output,
            quick=quick,
            seed=seed,
            jobs=jobs,
            scheduler=scheduler,
            progress=progress,
        )
    _show(tables)
    say(f"\nThe tables and figures are in {output}")


def _sources(maps: list[str], shared: ReadingOptions) -> dict[str, tuple[str, ReadingOptions]]:
    """Each map's file and options, by its label. Maps that share a label go by what was typed."""
    _check_maps(maps, shared)
    sources = [_source(typed, shared) for typed in maps]
    labels = [_label(file, options) for file, options in sources]
    return {
        label if labels.count(label) == 1 else typed: source
        for label, typed, source in zip(labels, maps, sources, strict=True)
    }


def _label(file: str, options: ReadingOptions) -> str:
    return options.get("plot", "").lower() or options.get("name") or Path(file).name


def _check_maps(maps: list[str], shared: ReadingOptions) -> None:
    flags = [flag(name) for name in shared]
    if flags and not maps:
        raise StemmapError(f"{listing(flags)} says how to read a map, and no map was given.")
    of_one_file = [given for given in flags if given != "--min-dbh"]
    if len(maps) > 1 and of_one_file:
        raise StemmapError(
            f"{listing(of_one_file)} describes one file, and there are {len(maps)} maps. Put each "
            "file's preset or window before it (bci=FILE, 200x100=FILE), or run them one by one."
        )
    repeated = {typed for typed in maps if maps.count(typed) > 1}
    if repeated:
        raise StemmapError(f"{listing(sorted(repeated))} is given twice. Give each map once.")


def _source(typed: str, shared: ReadingOptions) -> tuple[str, ReadingOptions]:
    prefix, equals, source = typed.partition("=")
    if not (prefix and equals and source) or Path(typed).exists():
        return typed, shared
    role = "plot" if prefix.isalpha() else "window"
    if role in shared:
        raise StemmapError(f"{typed} names its {role}, and so does --{role}. Give only one.")
    if role == "plot":
        find_preset(prefix)
    return source, shared | {role: prefix}


def _show(tables: dict[str, "pd.DataFrame"]) -> None:
    comparison = tables["comparison"]
    shown = comparison.assign(agrees=comparison["agrees"].map(_YES_NO))
    print_table(shown.round({"ours": 4}))
    say(f"\n{comparison['agrees'].sum()} of {len(comparison)} values agree. The claims:\n")
    for row in tables["claims"].itertuples():
        say(f"{_YES_NO[row.reproduces]:>3}  {row.claim} [{row.data}]\n     {row.evidence}")
    say("")
    for text in tables["notes"]["note"]:
        say(f"- {text}")
