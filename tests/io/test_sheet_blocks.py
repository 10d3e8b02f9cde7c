"""Sheets laid out for the eye give what the same survey gives as one plain table."""

import numpy as np
import pandas as pd
import pytest
from pandas.testing import assert_frame_equal

from stemmap import StemmapError, StemmapWarning, estimate, read_sheet
from stemmap.wording.sheets import assumptions

pytestmark = [
    pytest.mark.filterwarnings("error::stemmap.StemmapWarning"),
    pytest.mark.usefixtures("flags"),
]

RNG = np.random.default_rng(1)
TRANSECT, POINT, QUARTER = np.indices((3, 10, 4)).reshape(3, -1) + 1
PLAIN = pd.DataFrame(
    {
        "Transect": TRANSECT,
        "Point": POINT,
        "Quarter": QUARTER,
        "Distance": (0.2 + np.sqrt(RNG.exponential(25, 120))).round(2),
        "Species": RNG.choice(["Acer", "Quercus", "Fagus"], 120),
        "DBH": (8 + RNG.gamma(2, 8, 120)).round(1),
    }
)
RUNNING = PLAIN.assign(Point=POINT + 10 * (TRANSECT - 1))


def totals(source, **options):
    return estimate(source, estimators=["morisita2", "cottam"], **options).totals


@pytest.fixture(scope="module")
def plain_totals():
    return totals(PLAIN)


def in_blocks(path, table, blocks, headings, *, repeat_header):
    header, rows = [list(table.columns)], []
    for heading, (_, block) in zip(headings, table.groupby(blocks), strict=True):
        lines = [line.split(",") for line in heading.splitlines()]
        rows += [*lines, *header * repeat_header, *block.to_numpy().tolist(), []]
    cells = pd.DataFrame(dict(enumerate(row)) for row in header * (not repeat_header) + rows)
    (cells.to_csv if path.suffix == ".csv" else cells.to_excel)(path, header=False, index=False)
    return path


@pytest.mark.parametrize(
    ("table", "repeat_header", "suffix"),
    [
        (PLAIN, False, "xlsx"),
        (PLAIN, True, "csv"),
        (RUNNING, False, "csv"),
        (RUNNING, True, "xlsx"),
    ],
)
@pytest.mark.parametrize(
    "heading",
    [
        "Transect {n}",
        "TRANSECT {letter}",
        "T{n}",
        "{name} transect",
        "Transect,{n}",
        "Transect no.:,{n},Date:,2024-05-0{n}",
        "Site:,Oak Wood,Transect:,{n}",
        "Transect: {name},,Observer: Jo",
        "Transecto {n}",
        "Transect {n} (parallel to transect 1)",
        "Transect {n},from the road",
        ",,,Quarter survey - Line #{n}",
    ],
)
def test_transects_under_headings(tmp_path, heading, table, repeat_header, suffix, plain_totals):
    names = zip((1, 2, 3), "ABC", ("North", "Middle", "South"), strict=True)
    headings = [heading.format(n=n, letter=letter, name=name) for n, letter, name in names]
    path = tmp_path / f"blocks.{suffix}"
    in_blocks(path, table.drop(columns="Transect"), TRANSECT, headings, repeat_header=repeat_header)
    assert_frame_equal(totals(path), plain_totals)


def test_a_site_holds_for_the_transects_under_it(tmp_path):
    headings = ["Site: Ridge\nTransect 1", "Transect 2", "Site: Valley\nTransect 1"]
    table = PLAIN.drop(columns="Transect")
    path = in_blocks(tmp_path / "a.csv", table, TRANSECT, headings, repeat_header=True)
    sites = PLAIN.assign(site=np.where(TRANSECT < 3, "Ridge", "Valley"))
    with pytest.warns(StemmapWarning, match="Fewer than 30"):
        assert_frame_equal(totals(path, by="site"), totals(sites, by="site"))


def test_points_under_headings(tmp_path):
    table, headings = RUNNING.iloc[:, 2:], [f"Point {n}" for n in range(1, 31)]
    path = in_blocks(tmp_path / "a.csv", table, RUNNING["Point"], headings, repeat_header=False)
    assert_frame_equal(totals(path), totals(RUNNING.iloc[:, 1:]))


def test_a_name_alone_in_its_own_column_holds_for_the_rows_below(tmp_path):
    table, headings = PLAIN.assign(Transect=None), ["North", "Middle", "South"]
    path = in_blocks(tmp_path / "a.csv", table, TRANSECT, headings, repeat_header=False)
    assert_frame_equal(totals(path), totals(PLAIN))


@pytest.mark.parametrize("repeat_header", [False, True])
def test_a_bare_heading_is_no_vacant_point_and_can_be_given_a_role(tmp_path, repeat_header):
    headings, path = ["North slope", "Ridge", "Valley"], tmp_path / "a.csv"
    in_blocks(path, RUNNING.iloc[:, 1:], TRANSECT, headings, repeat_header=repeat_header)
    assert_frame_equal(totals(path), totals(RUNNING.iloc[:, 1:]))
    assert_frame_equal(totals(path, column={"transect": "heading"}), totals(PLAIN))

    in_blocks(path, PLAIN.iloc[:, 1:], TRANSECT, headings, repeat_header=repeat_header)
    with pytest.raises(StemmapError, match="--column place=heading"):
        read_sheet(path)
    with pytest.warns(StemmapWarning, match="pooled"):
        assert_frame_equal(totals(path, column={"place": "heading"}), totals(RUNNING.iloc[:, 1:]))


@pytest.mark.parametrize(
    "headings",
    [["", "rain began", "lunch here"], ["", "End of transect 1", "End of transect 2"]],
)
def test_a_remark_between_rows_is_no_heading(tmp_path, headings):
    table = RUNNING.iloc[:, 1:]
    path = in_blocks(tmp_path / "a.csv", table, TRANSECT, headings, repeat_header=False)
    with pytest.warns(StemmapWarning, match="rows 43, 85 as a remark"):
        assert_frame_equal(totals(path), totals(table))


def test_a_vacancy_beside_the_only_name_of_a_transect_is_no_heading():
    table = PLAIN[TRANSECT == 1].astype(object).assign(Transect=None)
    table.loc[0] = ["Transect 1", 1, 1, "vacant", None, None]
    assert np.isinf(read_sheet(table, radius=15).sample.distances).sum() == 1


def with_stems(empty, **changes):
    extra = PLAIN.iloc[3:100:17].assign(DBH=5.5, **changes).astype(object)
    extra[empty] = None
    return pd.concat([PLAIN.astype(object), extra]).sort_index(kind="stable").reset_index(drop=True)


@pytest.mark.parametrize("repeated", [[], ["Species"], PLAIN.columns[:3], PLAIN.columns[:5]])
def test_further_stems_on_rows_of_their_own(repeated):
    one_stem = PLAIN.copy()
    one_stem.loc[3:99:17, "DBH"] = np.hypot(PLAIN["DBH"][3:100:17], 5.5)
    with pytest.warns(StemmapWarning, match="rows 5, 23, 41 and 3 more .* further stem"):
        found = totals(with_stems(list(PLAIN.columns[:5].difference(repeated))))
    assert_frame_equal(found, totals(one_stem))


@pytest.mark.parametrize(
    "table",
    [
        with_stems([], Species="Pinus"),
        with_stems([], Distance=7.77),
        with_stems([], Year=2020).fillna({"Year": 2010}),
        pd.concat([PLAIN, PLAIN.iloc[[7]]]).sort_index().reset_index(drop=True),
        pd.concat([PLAIN, pd.DataFrame({"DBH": [24.1]})], ignore_index=True),
    ],
    ids=["another species", "another distance", "another year", "typed twice", "a mean"],
)
def test_a_row_that_may_be_something_else_is_no_stem(table):
    with pytest.raises(StemmapError, match=r"has 2 rows|a tree but no distance|saved twice"):
        read_sheet(table)


def test_a_stems_own_measure_is_never_dropped():
    table = with_stems(["Distance"], Height=3).fillna({"Height": 20})
    with pytest.warns(StemmapWarning), pytest.raises(StemmapError, match=r"20(\.0)?\+3"):
        totals(table, mean="Height")
    whole = PLAIN.assign(Stem_mass=np.where(PLAIN.index.isin(range(3, 100, 17)), 14, 7), Height=9)
    with pytest.warns(StemmapWarning, match="further stem"):
        found = totals(with_stems([]).assign(Stem_mass=7, Height=9), sum="Stem_mass", mean="Height")
    assert_frame_equal(found.tail(2), totals(whole, sum="Stem_mass", mean="Height").tail(2))


@pytest.mark.parametrize("prefix", ["", "Point ", "P"])
def test_points_as_columns_are_refused_with_the_cure(tmp_path, prefix):
    table = PLAIN[TRANSECT == 1].pivot(index="Quarter", columns="Point", values="Distance")
    table.add_prefix(prefix).to_csv(tmp_path / "a.csv")
    with pytest.raises(StemmapError, match="If the points are columns, add --transpose"):
        read_sheet(tmp_path / "a.csv")


def stacked(path, **changes):
    header = PLAIN.rename(columns={"DBH": "DBH (cm)"})
    last = header[TRANSECT == 3].rename(columns=changes)
    path.write_text(header[TRANSECT < 3].to_csv(index=False) + last.to_csv(index=False), newline="")
    return path


@pytest.mark.parametrize(
    "changes",
    [
        {"DBH (cm)": "DBH (in)"},
        {"DBH (cm)": "Circumference (cm)"},
        {"Distance": "Distance (ft)"},
        {"Distance": "DBH (cm)", "DBH (cm)": "Distance"},
    ],
)
def test_a_repeated_header_may_not_change_a_columns_meaning(tmp_path, changes):
    with pytest.raises(StemmapError, match="row 82 repeats the header with"):
        read_sheet(stacked(tmp_path / "a.csv", **changes))


def test_a_repeated_header_may_be_spelled_otherwise(tmp_path, plain_totals):
    changes = {"Distance": "DISTANCE", "Species": "Sp.", "DBH (cm)": "Diameter"}
    assert_frame_equal(totals(stacked(tmp_path / "a.csv", **changes)), plain_totals)


@pytest.mark.parametrize("suffix", ["csv", "xlsx"])
def test_a_header_of_two_rows_with_quarters_over_their_trees(tmp_path, suffix, plain_totals):
    upper = ["Transect", "Point", *(c for n in range(1, 5) for c in (f"Quarter {n}", None, None))]
    lower = [None, None, *["Distance", "Species", "DBH"] * 4]
    rows = np.c_[PLAIN.iloc[::4, :2], PLAIN.iloc[:, 3:].to_numpy().reshape(30, 12)]
    pages = [upper, lower, *rows[:15].tolist(), upper, lower, *rows[15:].tolist()]
    cells, path = pd.DataFrame(pages), tmp_path / f"a.{suffix}"
    (cells.to_csv if suffix == "csv" else cells.to_excel)(path, header=False, index=False)
    assert_frame_equal(totals(path), plain_totals)


@pytest.mark.parametrize(
    "headers",
    [
        {"Species": "Common name"},
        {"Species": "Tree"},
        {"Transect": "Trans."},
        {"Distance": "Point-to-tree (m)"},
    ],
)
def test_other_headers(headers, plain_totals):
    assert_frame_equal(totals(PLAIN.rename(columns=headers)), plain_totals)


@pytest.mark.parametrize("column", [{}, {"species": "Genus,Species"}])
def test_an_epithet_under_two_genera_is_two_species(column):
    table = PLAIN.assign(Genus=PLAIN["Species"], Species="alba")
    found, plain = (estimate(table, column=column).stand, estimate(PLAIN).stand)
    assert_frame_equal(found, plain.assign(species=plain["species"] + " alba"))


@pytest.mark.parametrize("header", ["Girth", "Circumference at DBH (cm)"])
def test_a_girth_stands_in_where_there_is_no_diameter(header, plain_totals):
    thick = PLAIN["DBH"] > 30
    table = PLAIN.assign(DBH=PLAIN["DBH"].mask(thick), **{header: np.pi * PLAIN["DBH"][thick]})
    assert_frame_equal(totals(table), plain_totals)


@pytest.mark.parametrize("header", ["DBH 2 (cm)", "2nd stem DBH", "Stem 2", "DBH stem 2"])
def test_a_second_column_of_stems_is_never_passed_over(header):
    table = PLAIN.rename(columns={"DBH": "DBH (cm)"}).assign(**{header: PLAIN["DBH"][::9]})
    with pytest.warns(StemmapWarning, match="several sizes"):
        read_sheet(table)


def test_a_place_on_the_tape_is_doubted_as_a_distance():
    with pytest.warns(StemmapWarning, match="all have one distance"):
        read_sheet(PLAIN.assign(Distance=1 + POINT + TRANSECT / 10))


def test_a_note_that_gives_the_unit_is_not_passed_over(plain_totals):
    with pytest.raises(StemmapError, match="--unit ft"):
        read_sheet(PLAIN.assign(Notes=pd.Series({0: "all distances in feet"})))
    table = PLAIN.assign(Notes=pd.Series({0: "distance to the trail 30 ft", 5: "foot of a bank"}))
    assert_frame_equal(totals(table), plain_totals)


def test_rows_of_diameters_are_not_offered_as_searches():
    rows = PLAIN.melt(["Transect", "Point", "Quarter"], ["Distance", "DBH"], "Measure")
    table = rows.pivot(index=["Transect", "Point", "Measure"], columns="Quarter", values="value")
    table = table.add_prefix("Q").reset_index()
    with pytest.raises(StemmapError, match=r"add --keep Measure=Distance\.$"):
        read_sheet(table)
    found = read_sheet(table, keep={"Measure": "Distance"}).sample.distances
    assert found.ravel().tolist() == PLAIN["Distance"].tolist()


def test_points_without_transects_are_said_to_be_taken_as_scattered():
    def says(table, **options):
        return "taken as scattered" in " ".join(assumptions(estimate(table, **options)))

    assert says(RUNNING.iloc[:, 1:])
    assert not says(PLAIN)
    assert not says(RUNNING.iloc[:, 1:], column={"transect": ""})


def test_feet_and_inches_that_nothing_names_are_doubted():
    table = PLAIN.assign(Distance=PLAIN["Distance"] / 0.3048, DBH=PLAIN["DBH"] / 2.54)
    with pytest.warns(StemmapWarning, match="If a unit is wrong"):
        read_sheet(table)
    assert read_sheet(table, unit="m").sample.distances.max() == table["Distance"].max()


def test_a_sentence_that_names_a_transect_is_no_heading(tmp_path, plain_totals):
    blocks = TRANSECT + (PLAIN.index >= 16)
    headings = ["Transect 1", "Transect 2 crosses here", "Transect 2", "Transect 3"]
    path = in_blocks(tmp_path / "a.csv", RUNNING.iloc[:, 1:], blocks, headings, repeat_header=False)
    with pytest.warns(StemmapWarning, match='as a remark: "Transect 2 crosses here"'):
        assert_frame_equal(totals(path), plain_totals)


def test_a_continued_heading_is_the_same_block(tmp_path):
    headings = ["Ridge", "Valley", "Valley (continued)"]
    path = in_blocks(
        tmp_path / "a.csv", RUNNING[RUNNING.columns[1:]], TRANSECT, headings, repeat_header=True
    )
    with pytest.warns(StemmapWarning, match="Fewer than 30"):
        assert set(totals(path, by="heading")["heading"]) == {"Ridge", "Valley", "(all)"}


def test_one_transect_under_two_names_is_doubted(tmp_path):
    headings = ["North slope - transect 1", "South slope - transect 1", "South slope - transect 2"]
    path = in_blocks(
        tmp_path / "a.csv", RUNNING.iloc[:, 1:], TRANSECT, headings, repeat_header=False
    )
    with pytest.warns(StemmapWarning, match="two headings name the same transect"):
        read_sheet(path)


def test_a_vacant_point_that_has_only_a_heading_is_not_lost(tmp_path):
    headings = [f"Point {n}" for n in range(1, 31)]
    headings[0] = "Point 0 - no trees within 10 m\nPoint 1"
    table, path = RUNNING.iloc[:, 2:], tmp_path / "a.csv"
    with pytest.raises(StemmapError, match='row 2 says "Point 0 - no trees'):
        read_sheet(in_blocks(path, table, RUNNING["Point"], headings, repeat_header=False))


def test_a_heading_with_another_unit_is_quoted(tmp_path):
    headings = ["Transect 1", "Transect 2", "Transect 3 (tape in feet)"]
    table = PLAIN.iloc[:, 1:].rename(columns={"Distance": "Distance (m)"})
    with pytest.warns(StemmapWarning, match=r"tape in feet.*was read in m"):
        read_sheet(in_blocks(tmp_path / "a.csv", table, TRANSECT, headings, repeat_header=False))


@pytest.mark.parametrize("label", ["Transect 1 mean distance", "T1 average", "Transect A: total"])
def test_a_named_subtotal_is_no_point(label):
    table = RUNNING.pivot(index="Point", columns="Quarter", values="Distance").add_prefix("Q")
    table = pd.concat([table[:10], pd.DataFrame({"Q1": {label: 4.4}}), table[10:]])
    found = read_sheet(table.rename_axis("Point")).sample.distances
    assert found.ravel().tolist() == PLAIN["Distance"].tolist()


def test_worksheets_share_a_column_whatever_its_case_and_gaps_in_a_mean_are_named(tmp_path):
    table = PLAIN.assign(Height=PLAIN["DBH"] / 2)
    with pd.ExcelWriter(tmp_path / "a.xlsx") as book:
        for number, part in table.groupby("Transect"):
            part = part.iloc[:, 1:].rename(columns={"Height": "height"} if number == 2 else {})
            part.to_excel(book, sheet_name=f"Transect {number}", index=False)
    found = totals(tmp_path / "a.xlsx", table="all", mean="Height")
    assert_frame_equal(found, totals(table, mean="Height"))
    with pytest.warns(StemmapWarning, match='no "Height" is given for 40 of the trees'):
        totals(table.assign(Height=table["Height"].where(TRANSECT > 1)), mean="Height")


def test_marks_that_echo_the_header_are_no_header():
    table = RUNNING.pivot(index="Point", columns="Quarter", values="Distance").add_prefix("x")
    table = table.astype(object).reset_index(drop=True)
    table.loc[4] = "x"
    assert np.isinf(read_sheet(table, vacant="x", radius=15).sample.distances).sum() == 4
