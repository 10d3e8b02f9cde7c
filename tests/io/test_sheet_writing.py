import numpy as np
import pandas as pd
import pytest
from pandas.testing import assert_frame_equal

import stemmap
from stemmap import StemmapError, estimate, read_sheet, write_sheet
from stemmap.io.csv_output import write_csv
from stemmap.io.sheets.writing import blank_sheet
from stemmap.survey.design import Design
from stemmap.survey.protocols import PROTOCOLS
from stemmap.survey.samples import SectorSample, readings_of

pytestmark = pytest.mark.filterwarnings("ignore::stemmap.StemmapWarning")

DESIGNS = [
    (name, order, radius)
    for name, protocol in PROTOCOLS.items()
    for order, radius in ((1, None), (2, 9.0 if protocol.takes_radius else None))
    if (order == 2 or protocol.case_of is None) and not protocol.counts_by_size
]


@pytest.fixture(scope="module")
def stand():
    return stemmap.simulate("thomas", density=300, window=(200, 200), seed=1)


@pytest.mark.parametrize(("protocol", "order", "radius"), DESIGNS)
def test_a_written_survey_gives_the_same_estimates(stand, tmp_path, protocol, order, radius):
    sample = stemmap.resurvey(stand, protocol=protocol, points=25, order=order, radius=radius)
    write_sheet(sample, tmp_path / "survey.csv")
    sheet = read_sheet(tmp_path / "survey.csv")
    assert type(sheet.sample) is type(sample)
    direct = estimate(sample).estimates
    assert direct["density"].gt(0).any() or (protocol == "tree-to-tree" and radius)
    assert_frame_equal(estimate(sheet).estimates, direct, check_exact=True)


def test_replicates_come_back_as_groups(stand, tmp_path):
    sample = stemmap.resurvey(stand, points=10, replicates=3)
    write_sheet(sample, tmp_path / "survey.csv")
    table = estimate(tmp_path / "survey.csv", by="replicate", estimators="cottam").estimates
    assert table["density"][:3].tolist() == pytest.approx(1e4 / sample.distances.mean((1, 2)) ** 2)


def test_a_survey_that_found_nothing_is_a_density_of_zero(tmp_path):
    write_sheet(SectorSample(np.full((1, 10, 4), np.inf), 1, 10.0), tmp_path / "none.csv")
    row = estimate(tmp_path / "none.csv").estimates.query("recommended").iloc[0]
    assert row["density"] == 0
    assert row["upper"] == pytest.approx(1e4 * -np.log(0.05) / (10 * np.pi * 100))


def test_nothing_is_overwritten_unasked(tmp_path):
    (tmp_path / "mine.csv").write_text("field data")
    with pytest.raises(StemmapError, match="exists"):
        write_sheet(SectorSample(np.ones((1, 2, 4))), tmp_path / "mine.csv")
    assert (tmp_path / "mine.csv").read_text() == "field data"


@pytest.mark.parametrize(("protocol", "order", "radius"), DESIGNS)
def test_a_blank_sheet_is_read_only_once_it_is_full(stand, tmp_path, protocol, order, radius):
    design = {"points": 6, "order": order, "radius": radius}
    blank, path = blank_sheet(Design(**design), protocol), tmp_path / "sheet.csv"
    sample = stemmap.resurvey(stand, protocol=protocol, **design)
    write_sheet(sample, path)
    readings = pd.read_csv(path, dtype=str)
    empty = [column for column in readings if (blank[column] == "").all()]

    def filled(rows):
        write_csv(blank.assign(**readings[empty][:rows]), path)
        return read_sheet(path)

    for rows in (0, len(blank) // 2):
        with pytest.raises(StemmapError, match=r"filled in|no measurement"):
            filled(rows)
    np.testing.assert_allclose(readings_of(filled(len(blank)).sample), readings_of(sample))


@pytest.mark.parametrize("protocol", ["sectors", "k-tree"])
def test_a_row_lost_from_a_blank_sheet_is_not_a_vacancy(protocol):
    sheet = blank_sheet(Design(points=3), protocol).assign(distance_m=np.arange(1.0, 13))
    with pytest.raises(StemmapError, match=r"lacks rows at \(point 2\)"):
        read_sheet(sheet.drop(7))
