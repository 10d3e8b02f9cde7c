"""Which of the estimates from a field sheet to report, and why."""

from collections.abc import Mapping

from stemmap.survey.samples import Sample
from stemmap.survey.subsamples import from_points, lacks_radius

_NO_RADIUS = (
    "it corrects for the vacant sectors, after Warde and Petranka, without knowing the radius; "
    "but it assumes a random pattern, and is too low in a clumped stand"
)
_OWN = ". It is stemmap's own estimator, not a published one"
# Best first. An estimator is offered only the sheets whose protocol it reads.
_PREFERENCE = {
    "nbd-rings": "it allows for clumping, even spacing and vacant sectors, and at order 1 its "
    "interval holds most often on real forests" + _OWN,
    "nbd-counts": "it allows for clumping and for vacant sectors, and gives the random-pattern "
    "answer when there is no clumping" + _OWN,
    "nbd-mle": "it allows for clumping and for vacant sectors, and needs no count of their trees",
    "cottam": _NO_RADIUS,
    "cottam-exact": _NO_RADIUS,
    "fixed-area": "a count in plots assumes nothing about the pattern",
    "transect": "it is the estimator of this protocol; but it assumes a random pattern",
    "kendall-moran": "it is the estimator of this protocol; but it assumes a random pattern",
    "byth-exact": "clumping lengthens one of its two distances and shortens the other, and its "
    "constant is right at every order",
    "diggle": "clumping lengthens one of its two distances and shortens the other",
    "batcheler": "it corrects for clumping, without a limit chosen after seeing the distances",
    "pollard-tree": "it is unbiased on a random pattern; but distances from trees alone make a "
    "clumped stand look far denser than it is",
}


def recommend(groups_estimated: Mapping[str, int], sample: Sample) -> tuple[str | None, str]:
    """One estimator for the whole sheet, so that its groups can be compared, and the reason.

    `groups_estimated` counts, for each estimator that ran, the groups it gave a density for.
    """
    ran = [name for name, groups in groups_estimated.items() if groups]
    if not ran:
        return None, "no estimator gave a density"
    # Above order 1, cottam is too low even on a random pattern.
    unfit = "cottam" if getattr(from_points(sample), "order", 1) > 1 else None
    known = [name for name in _PREFERENCE if name in ran and name != unfit]
    if not known:
        return ran[0], "it is the first that gave a density, and the usual choices did not run"
    best = max(known, key=groups_estimated.__getitem__)
    if _PREFERENCE[best] == _NO_RADIUS and not lacks_radius(sample):
        return best, "the usual choice did not run or give a density; it assumes a random pattern"
    return best, _PREFERENCE[best]
