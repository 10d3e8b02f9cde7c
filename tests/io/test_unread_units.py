import pandas as pd
import pytest

from stemmap import StemmapError, estimate, read_sheet


@pytest.mark.parametrize("header", ["Distance (rods)", "dist_km", "DistancePaces", "dist dm"])
def test_distances_in_an_unread_unit_do_not_pass_for_metres(header):
    rows = pd.DataFrame({"point": 1, "quarter": [1, 2, 3, 4], header: [3.0, 1.5, 4.0, 2.5]})
    with pytest.raises(StemmapError, match="unit that is not read"):
        read_sheet(rows, column={"distance": header})


def plots(header):
    rows = pd.DataFrame({"point": range(1, 31), "count": [4, 6] * 15, header: 100.0})
    return read_sheet(rows, column={"area": header})


@pytest.mark.parametrize("header", ["area_ha", "area_ft2", "Area ft²", "size_sqft", "acres"])
def test_areas_in_another_unit_do_not_pass_for_square_metres(header):
    with pytest.raises(StemmapError, match="has to be in m²"):
        plots(header)


def test_areas_in_square_metres_are_read_under_any_name():
    assert estimate(plots("size_m2")).estimates["density"].item() == pytest.approx(500)
