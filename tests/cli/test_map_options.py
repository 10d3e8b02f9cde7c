import inspect
from pathlib import Path

import pytest
import typer

from stemmap import read_census, read_sheet
from stemmap.base.reading_options import EVERY_OPTION
from stemmap.cli.app import app
from stemmap.cli.map_options import MapArgument, load_map, with_map_options
from stemmap.io.presets import PRESETS

STEMS = Path(__file__).parents[2] / "data/censuses/stems.csv"


@pytest.mark.parametrize(("name", "read"), [("describe", read_census), ("estimate", read_sheet)])
def test_every_option_of_a_reader_has_a_flag(name, read):
    options = set(inspect.signature(read).parameters) - {"source", "progress"}
    assert options <= {one.name for one in typer.main.get_command(app).commands[name].params}
    with pytest.raises(TypeError, match="radious"):
        read(STEMS, radious=None)


def test_the_help_names_every_preset():
    assert EVERY_OPTION["plot"].help.endswith(f": {', '.join(PRESETS)}.")


def test_a_command_gets_the_map_and_prints_its_account(capsys):
    one_command, loaded = typer.Typer(), []

    @one_command.command()
    @with_map_options
    def load(source: MapArgument, *, map_options: dict) -> None:
        loaded.append(load_map(source, map_options))

    flags = ["--window", "100x80", "--census", "1", "--min-dbh", "10", "--keep", "sp=acerub,faggra"]
    with pytest.raises(SystemExit, match="0"):
        one_command([str(STEMS), *flags])

    keep = {"sp": ["acerub", "faggra"]}
    account = read_census(STEMS, window=(100, 80), census=1, min_dbh=10, keep=keep).account
    assert loaded[0].account == account
    printed = capsys.readouterr()
    assert printed.out == ""
    assert f"stems.csv: {account.summary()} in a window of 0.8 ha." in printed.err
