"""The data frames of R's .rdata, .rda and .rds files."""

import warnings

import pandas as pd

from stemmap.base.types import Progress
from stemmap.io.unpacking import damaged

_WORKSPACE = (b"RDX2\n", b"RDX3\n", b"RDA2\n", b"RDA3\n")
SIGNATURES = (*_WORKSPACE, b"X\n\0\0\0", b"A\n2\n", b"A\n3\n")


def read_data_frames(
    content: bytes, name: str, progress: Progress | None
) -> dict[str, pd.DataFrame]:
    import rdata

    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")
            found = rdata.conversion.convert(rdata.parser.parse_data(content))
    except Exception:
        raise damaged(name, "R data file") from None
    objects = found if isinstance(found, dict) else {"": found}
    return {str(key): value for key, value in objects.items() if isinstance(value, pd.DataFrame)}
