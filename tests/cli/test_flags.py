import shlex

import pytest
from printed_commands import words_of

from stemmap.base.spelling import option_name, spelling
from stemmap.cli.flags import as_flag, command_line


def test_an_option_is_a_flag_only_on_the_command_line():
    with spelling(as_flag):
        assert option_name("column", {"x": "East m"}) == '--column "x=East m"'
    assert "--" not in option_name("column", {"x": "East m"})


@pytest.mark.parametrize(
    ("typed", "options", "expected"),
    [
        ("estimate a.csv --unit m --csv", {"unit": "ft"}, "estimate a.csv --csv --unit ft"),
        ("estimate a.csv --unit=m", {"unit": None}, "estimate a.csv"),
        ("evaluate a.csv --pool -o out", {"pool": False}, "evaluate a.csv -o out"),
        (
            "describe a.csv --column x=E --column y=N",
            {"column": {"x": "East m"}},
            "describe a.csv --column y=N --column 'x=East m'",
        ),
    ],
)
def test_a_remedy_changes_only_its_own_options(typed, options, expected):
    assert words_of(command_line(typed.split(), options)) == ["stemmap", *shlex.split(expected)]


def test_the_shell_gets_back_every_word():
    words = ["R&D.csv", ">20", "x=X(m)", "1,2", "", "my plots\\", 'dbh=DBH "', "O'Neil's plot"]
    assert words_of(command_line(words, {})) == ["stemmap", *words]
