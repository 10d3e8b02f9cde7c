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


@pytest.mark.parametrize(
    ("header", "square_metres"),
    [("area_ha", 1e4), ("Area ft²", 0.3048**2), ("size_sqft", 0.3048**2), ("acres", 4046.856)],
)
def test_areas_in_another_unit_are_converted(header, square_metres):
    assert plots(header).sample.areas.mean() == pytest.approx(100 * square_metres)


def test_areas_in_an_unread_unit_do_not_pass_for_square_metres():
    with pytest.raises(StemmapError, match="is not certain"):
        plots("area_km2")


def test_areas_in_square_metres_are_read_under_any_name():
    assert estimate(plots("size_m2")).estimates["density"].item() == pytest.approx(500)
