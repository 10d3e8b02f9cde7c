import numpy as np
from PIL import Image

import stemmap
from stemmap import figures
from stemmap.report.drawing import save_drawings


def test_the_page_gets_a_lighter_copy_that_looks_the_same(tmp_path):
    drawings = {"plot-1/maps": lambda: figures.species_maps(stemmap.read_census("lansing"))}
    [light] = save_drawings(drawings, tmp_path, None, tmp_path / "previews").values()
    full = tmp_path / "figures" / "plot-1" / "maps.png"
    assert light.stat().st_size < full.stat().st_size / 2
    with Image.open(light) as one, Image.open(full) as other:
        assert round(other.info["dpi"][0]) == 300
        difference = np.asarray(one.convert("RGB"), int) - np.asarray(other.reduce(2), int)
    assert np.abs(difference).max() < 32
    assert not difference[0, 0].any()
