import re

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from stemmap.estimators.catalogue import CATALOGUE
from stemmap.wording.readable import estimator_title, with_interval

NAN, INF = float("nan"), float("inf")


@pytest.mark.parametrize(
    ("numbers", "text"),
    [
        ((246.2, 187.4, 360.1), "246 (187 to 360)"),
        ((452.9, 331.0, 668.2), "450 (330 to 670)"),
        ((27.2, 18.9, 41.3), "27 (19 to 41)"),
        ((0.547, 0.376, 0.812), "0.55 (0.38 to 0.81)"),
        ((2160.95, 1676.98, 2787.47), "2,160 (1,680 to 2,790)"),
        ((501.0, 401.0, 600.4), "500 (400 to 600)"),
        ((3.2, 0.04, 250.0), "3 (0.04 to 250)"),
        ((15216, 1710, 263380), "15,000 (1,700 to 260,000)"),
        ((12.345, 0.0, INF), "12.3 (0 to ∞)"),
        ((400.0, 400.0, 400.0 + 1e-12), "400 (400 to 400)"),
        ((NAN, NAN, NAN), ""),
    ],
)
def test_an_estimate_is_rounded_to_its_interval(numbers, text):
    assert with_interval(*numbers) == text


@settings(derandomize=True, max_examples=200, deadline=None)
@given(st.floats(1e-4, 1e6), st.floats(1.001, 100), st.floats(1.001, 100))
def test_rounding_keeps_the_order_and_moves_little(estimate, below, above):
    exact = estimate, estimate / below, estimate * above
    text = with_interval(*exact).replace(",", "")
    shown = [float(number) for number in re.findall(r"[\d.]+", text)]
    assert 0 < shown[1] <= shown[0] <= shown[2]
    assert shown == pytest.approx(exact, abs=0.051 * (exact[2] - exact[1]) / 2)


def test_no_two_estimators_share_a_title():
    assert len({estimator_title(name) for name in CATALOGUE}) == len(CATALOGUE)
