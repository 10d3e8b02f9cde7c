"""Habits and slips of field crews that must not pass into the results unremarked."""

import warnings

import numpy as np
import pandas as pd
import pytest
from pandas.testing import assert_frame_equal

from stemmap import StemmapError, StemmapWarning, estimate, read_sheet
from stemmap.report.sheet_figure import fitted_distances

pytestmark = [
    pytest.mark.filterwarnings("error::stemmap.StemmapWarning"),
    pytest.mark.usefixtures("flags"),
]

METRES = np.sqrt(np.random.default_rng(1).exponential(30, 120)).round(2)
POINTS = pd.DataFrame({"point": np.arange(120) // 4 + 1, "quarter": np.arange(120) % 4 + 1})


def sheet(**columns):
    return POINTS.assign(**{"distance": METRES} | columns)


def starting(first, rest):
    return [*first, *np.broadcast_to(rest, 120)[len(first) :].tolist()]


def quickly(rows, **options):
    return estimate(rows, estimators="cottam", **options)


@pytest.mark.parametrize("tree", ["", "Tree "])
@pytest.mark.parametrize("form", ["Sapling {}", "{} of saplings", "{}_sapling"])
def test_a_distance_takes_the_species_and_size_of_its_own_kind(tree, form):
    trees = {f"{tree}distance": 2 * METRES, f"{tree}species": "oak", f"{tree}DBH": 30}
    saplings = {"distance": METRES, "species": "ash", "DBH": 3}
    rows = POINTS.assign(**trees, **{form.format(k): v for k, v in saplings.items()})
    own = quickly(rows, column={"distance": form.format("distance")})
    assert_frame_equal(own.stand, quickly(POINTS.assign(**saplings)).stand)
    assert quickly(rows).stand["species"].tolist() == ["oak"]


def test_the_sizes_of_another_distance_are_left_out():
    with pytest.warns(StemmapWarning, match='left out "dbh"'):
        result = quickly(sheet(dbh=30, shrub_dist=METRES), column={"distance": "shrub_dist"})
    assert result.stand.empty


def titled(tmp_path, title, rows):
    path = tmp_path / "sheet.csv"
    path.write_text(f'"{title}"\n\n{rows.to_csv(index=False)}', newline="")
    return path


@pytest.mark.parametrize(
    "title", ["Distances in feet, DBH in inches", "All in ft", "DBH (cm) and distance (yards)"]
)
def test_a_title_in_another_unit_stops_the_reading(tmp_path, title):
    path = titled(tmp_path, title, sheet())
    with pytest.raises(StemmapError, match="has the line"):
        read_sheet(path)
    assert read_sheet(path, unit="ft").sample.distances.ravel() == pytest.approx(METRES * 0.3048)


@pytest.mark.parametrize(
    "title", ["Trees in Foot Hills, elevation 900 ft", "DBH in cm", "Distances in m, 5 km north"]
)
def test_other_titles_do_not(tmp_path, title):
    read = read_sheet(titled(tmp_path, title, sheet(dbh=20)))
    assert read.sample.distances.ravel() == pytest.approx(METRES)


def test_sizes_under_a_title_in_inches_do_not_pass_for_centimetres(tmp_path):
    with pytest.warns(StemmapWarning, match="--dbh-unit in"):
        assert quickly(titled(tmp_path, "DBH in inches", sheet(dbh=9))).stand.empty


@pytest.mark.parametrize(
    ("form", "scale"),
    [("d_ft_{}", 0.3048), ("Distance (cm) Q{}", 0.01), ("d_in_{}", 0.0254), ("Dist in Q{}", 1)],
)
def test_a_unit_inside_a_header(form, scale):
    names = [form.format(quarter) for quarter in range(1, 5)]
    read = read_sheet(
        pd.DataFrame(METRES.reshape(-1, 4), columns=names), column={"distance": names}
    )
    assert read.sample.distances.ravel() == pytest.approx(METRES * scale)


@pytest.mark.parametrize(
    "header", ["Distance to foot of tree", "Distance to 10 cm tree", "Distance (m), trees > 5 cm"]
)
def test_other_lengths_in_a_header_are_not_its_unit(header):
    read = read_sheet(POINTS.assign(**{header: METRES}), column={"distance": header})
    assert read.sample.distances.ravel() == pytest.approx(METRES)


@pytest.mark.parametrize("decimals", [0, 2])
def test_many_zeros_have_to_be_explained(decimals):
    rows = sheet(distance=starting([0, 4] * 20, METRES.round(decimals)))
    with pytest.raises(StemmapError, match=r"--vacant 0\..*--vacant not-0"):
        read_sheet(rows)
    assert np.isinf(read_sheet(rows, vacant=0).sample.distances).sum() >= 20
    assert (read_sheet(rows, vacant="not-0").sample.distances == 0).sum() >= 20


def test_zeros_from_rounding_are_only_pointed_out():
    rounded = (METRES / 4).round()
    assert (rounded == 0).sum() > 8
    with pytest.warns(StemmapWarning, match="a tree on the point"):
        read_sheet(sheet(distance=rounded))


@pytest.mark.parametrize(
    ("column", "dead", "live"),
    [
        ("Status", "D", "L"),
        ("Notes", "Standing dead", "not dead"),
        ("species", "snag", "oak"),
        ("Alive", "no", "yes"),
    ],
)
def test_dead_trees_are_pointed_out(column, dead, live):
    with pytest.warns(StemmapWarning, match=f'5 rows say dead in "{column}"'):
        read_sheet(sheet(**{column: starting([dead] * 5, live)}))


def test_a_ditto_mark_repeats_the_species_above():
    with pytest.warns(StemmapWarning, match="ditto mark"):
        stand = quickly(sheet(species=starting(["ash", '"', "Ditto"], "oak"))).stand
    assert dict(zip(stand["species"], stand["trees"], strict=True)) == {"oak": 117, "ash": 3}
    with pytest.raises(StemmapError, match=r"row 1.*ditto mark"):
        read_sheet(sheet(species=starting(['"'], "oak")))


@pytest.mark.parametrize("slips", [[272], [272, 251]])
def test_outlying_sizes_are_pointed_out(slips):
    with pytest.warns(StemmapWarning, match=r"diameter of 272.*next largest, 60"):
        quickly(sheet(dbh=starting(slips, np.linspace(10, 60, 120))))


def test_pooled_places_are_named():
    with pytest.warns(StemmapWarning, match="2 values of Site are pooled.*add --by Site"):
        quickly(sheet(Site=starting(["ridge"] * 60, "valley")))
    quickly(sheet(Site="ridge", plot=POINTS["point"]))


def test_a_note_beside_a_vacancy_is_quoted():
    rows = sheet(distance=starting(["NA"], METRES), observer="Ann")
    read_sheet(rows.assign(notes=starting(["no tree in sight"], "")))
    with pytest.warns(StemmapWarning, match='row 1 "cliff"'):
        read_sheet(rows.assign(notes=starting(["cliff"], "")))


def test_sectors_that_fell_short_are_not_said_to_be_empty():
    rows = sheet(distance=np.where(METRES < 4, METRES, np.nan))
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always", StemmapWarning)
        estimate(rows, order=3, radius=4, vacant="empty", estimators="nbd-mle")
    assert "Over half the searches found fewer than 3 trees" in str(caught[0].message)
    counted = rows.assign(count=np.where(METRES < 4, 3, 2))
    result = estimate(counted, order=3, radius=4, vacant="empty", estimators="nbd-counts")
    assert "stemmap's own" in result.reason


def test_the_correction_for_vacancies_is_credited():
    assert quickly(sheet()).estimates["note"].item() == ""
    vacant = quickly(sheet(distance=starting(["vacant"], METRES)), radius=20)
    assert "Warde and Petranka" in vacant.estimates["note"].item()


@pytest.mark.parametrize(
    ("mark", "vacant"), [("x", "x"), (">20", None), ("≥ 20 m", None), ("20+", None)]
)
def test_marks_of_vacancy_may_fill_the_row(mark, vacant):
    def marked(mark):
        return sheet(distance=starting([mark], METRES), dbh=starting([mark], 20))

    expected = quickly(marked("vacant"), radius=20).stand
    assert_frame_equal(quickly(marked(mark), radius=20, vacant=vacant).stand, expected)


@pytest.mark.parametrize(
    ("cells", "options", "message"),
    [
        (["x", "gap"], {}, r'"x" \(row 1\), "gap" \(row 2\)'),
        ([">20"], {}, "--radius 20"),
        ([">20"], {"radius": 30}, "--radius 20"),
        (["none"], {"vacant": "x"}, "row 1.*not filled in.*--vacant x,none"),
    ],
)
def test_unknown_marks_are_quoted(cells, options, message):
    with pytest.raises(StemmapError, match=message):
        read_sheet(sheet(distance=starting(cells, METRES)), **options)


def test_vacant_may_be_repeated(command, tmp_path):
    path = tmp_path / "sheet.csv"
    sheet(distance=starting(["x", "y", "z"], METRES)).to_csv(path, index=False)
    outcome = command(
        "estimate", path, "--vacant", "x,y", "--vacant", "z", "--estimators", "cottam"
    )
    assert "Vacant: 3 of 120" in outcome.err


def test_the_figure_names_its_estimators():
    [key] = fitted_distances(quickly(sheet())).legends
    assert key.get_texts()[1].get_text() == "Random (Huang 2026, Poisson)"
