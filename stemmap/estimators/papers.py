"""The four papers that the catalogue's formulas were taken from."""

from collections.abc import Iterable

PAPERS = {
    "Batcheler 1975": "Batcheler, C. L. (1975). Probable limit of error of the point "
    "distance-neighbour distance estimate of density.",
    "Huang 2026": "Huang, W., Shen, G., Xing, D. and Zhao, J. (2026). Population density "
    "estimators for right-censored distance sampling.",
    "Magnussen 2008": "Magnussen, S., Kleinn, C. and Picard, N. (2008). Two new density estimators "
    "for distance sampling.",
    "Shen 2020": "Shen, G., Wang, X. and He, F. (2020). Distance-based methods for estimating "
    "density of nonrandomly distributed populations. Ecology 101(10), e03143. "
    "doi:10.1002/ecy.3143",
}


def papers_behind(sources: Iterable[str]) -> list[str]:
    """The full citations of the papers that these catalogue sources name."""
    named = " ".join(sources)
    return [citation for key, citation in PAPERS.items() if key in named]
