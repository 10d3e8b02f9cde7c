"""Results as a notebook shows them: the answer, the main tables and a figure."""

from collections.abc import Callable, Sequence
from contextlib import suppress
from html import escape

import pandas as pd
from matplotlib.figure import Figure

from stemmap.analysis.evaluation.ranking import ranking
from stemmap.analysis.evaluation.result import Result, with_every_design
from stemmap.analysis.planning.result import Plan
from stemmap.analysis.sheets.result import SheetResult, warnings_of
from stemmap.base.errors import StemmapError
from stemmap.maps.stem_map import StemMap
from stemmap.report.census_figures import census_map
from stemmap.report.html import data_url, render
from stemmap.report.plan_figure import error_against_effort
from stemmap.report.ranking_figures import error_against_time
from stemmap.report.sheet_folder import sheet_drawings
from stemmap.report.style import house_style, png_bytes
from stemmap.wording.answer import answer, leading_rows
from stemmap.wording.checks import merged
from stemmap.wording.sheet_names import italics_of
from stemmap.wording.sheets import short_answer
from stemmap.wording.tables import TitledTable

# The classes keep a notebook from reading users' dollar signs as mathematics.
_OPENING = '<div class="tex2jax_ignore mathjax_ignore">'


def as_html(result: Result | SheetResult | Plan | StemMap) -> str:
    if isinstance(result, SheetResult):
        return f"{_OPENING}{_sheet_html(result)}</div>"
    sentences: Sequence[str]
    tables: list[TitledTable]
    if isinstance(result, StemMap):
        sentences, tables = [repr(result).removeprefix("<StemMap ").removesuffix(">")], []
        sentences = [*sentences, result.account.summary()] if result.account else sentences
        picture = _figure_html(lambda: census_map(result))
    elif isinstance(result, Result):
        whole = with_every_design(result)
        ranks = ranking(whole.accuracy)
        sentences, tables = answer(whole, ranks).sentences, [leading_rows(ranks)]
        picture = _figure_html(lambda: error_against_time(whole))
    else:
        sentences = result.advice
        tables = [TitledTable("Designs", result.designs.loc[:, :"rbias"], {})]
        picture = _figure_html(lambda: error_against_effort(result))
    words = "".join(f"<p>{escape(sentence)}</p>" for sentence in sentences)
    return f"{_OPENING}{words}{''.join(map(_table_html, tables))}{picture}</div>"


def _sheet_html(result: SheetResult) -> str:
    short = short_answer(result)
    parts = [*short.forest, *merged(warnings_of(result)), *short.checks, *short.method]
    picture = "".join(map(_figure_html, [*sheet_drawings(result).values()][:1]))
    return render("notebook.html", parts=parts, italics=italics_of(result)) + picture


def _table_html(shown: TitledTable) -> str:
    formats = {c: f"{{:{form}}}".format for c, form in shown.formats.items() if c in shown.table}
    with pd.option_context("display.precision", 3):
        rows = shown.table.to_html(index=False, na_rep="", formatters=formats, max_rows=60)
    return f"<p><b>{escape(shown.title)}</b></p>{rows}"


@house_style()
def _figure_html(draw: Callable[[], Figure]) -> str:
    with suppress(StemmapError):
        return f'<img alt="" src="{data_url(png_bytes(draw()))}">'
    return ""
