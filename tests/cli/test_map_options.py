import inspect
from dataclasses import fields
from pathlib import Path

import pytest
import typer

from stemmap import read_census
from stemmap.cli.map_options import MapArgument, MapOptions, with_map_options

STEMS = Path(__file__).parents[2] / "data/censuses/stems.csv"


def test_every_option_of_the_reader_has_a_flag():
    options = set(inspect.signature(read_census).parameters) - {"source", "progress"}
    assert {field.name for field in fields(MapOptions)} == options


def test_a_command_gets_the_map_and_prints_its_account(capsys):
    app, loaded = typer.Typer(), []

    @app.command()
    @with_map_options
    def load(source: MapArgument, *, map_options: MapOptions) -> None:
        loaded.append(map_options.load(source))

    flags = ["--window", "100x80", "--census", "1", "--min-dbh", "10", "--keep", "sp=acerub,faggra"]
    with pytest.raises(SystemExit, match="0"):
        app([str(STEMS), *flags])

    keep = {"sp": ["acerub", "faggra"]}
    account = read_census(STEMS, window=(100, 80), census=1, min_dbh=10, keep=keep).account
    assert loaded[0].account == account
    printed = capsys.readouterr()
    assert printed.out == ""
    assert f"stems.csv: {account.summary()} in a window of 0.8 ha." in printed.err
