"""Virtual surveys of one species, for those who want the measurements themselves."""

from dataclasses import replace

from stemmap.analysis.memory import require_memory
from stemmap.analysis.selection import selected_trees
from stemmap.base.checks import require_whole
from stemmap.base.errors import warn
from stemmap.maps.stem_map import StemMap
from stemmap.survey.crew import Crew, block_count, nth_block
from stemmap.survey.design import STRIP_WIDTH, Design
from stemmap.survey.ground import AlignedWindow, Ground
from stemmap.survey.prisms import basal_area_factor
from stemmap.survey.protocols import PROTOCOLS, carry_out, request_for
from stemmap.survey.samples import Sample, concatenate_samples
from stemmap.survey.trees import Trees


def resurvey(
    stem_map: StemMap,
    species: str | None = None,
    *,
    protocol: str = "sectors",
    points: int = 120,
    sectors: int = 4,
    order: int = 1,
    radius: float | None = None,
    buffer: float | None = None,
    placement: str = "lhs",
    transects: int | None = None,
    spacing: float | None = None,
    wrap: bool = False,
    strip_width: float = STRIP_WIDTH,
    baf: float | str | None = None,
    replicates: int = 1,
    seed: int = 0,
) -> Sample:
    """What a crew would write down on a map: the surveys of `evaluate` with the same settings.

    Parameters
    ----------
    stem_map : StemMap
        The plot.
    species : str, optional
        The one sought. By default the crew takes every tree.
    protocol : str
        What is measured, as in the column "protocol" of `list_estimators`.
    points, sectors, order : int
        The points of a survey, the sectors around each, and which tree of a sector is measured.
        Protocols without sectors measure k = sectors × order trees.
    radius : float, optional
        The metres at which a search is given up.
    buffer, placement, transects, spacing, wrap, strip_width
        As for `evaluate`.
    baf : float or str, optional
        A prism's factor in m²/ha, or such as "10ft" in ft²/acre. By default it counts k trees on
        average.
    replicates : int
        The number of surveys. `estimate` takes one.
    seed : int
        The same seed gives the same numbers.

    Returns
    -------
    Sample
        Of the protocol's kind, in metres: a `SectorSample` for "sectors".

    Examples
    --------
    >>> import stemmap
    >>> lansing = stemmap.read_census("lansing")
    >>> stemmap.resurvey(lansing, "maple", points=30, replicates=2).distances.shape
    (2, 30, 4)
    """
    design = Design(
        points, sectors, order, radius, buffer, placement, strip_width, wrap, transects, spacing
    )
    design = replace(design, baf=basal_area_factor(baf))
    require_whole("number of replicates", replicates)
    require_whole("seed", seed, least=0)
    chosen = selected_trees(stem_map, species)
    frame = AlignedWindow.of(stem_map.window, design.wraps)
    trees = Trees(frame.inward(chosen.xy), chosen.population, chosen.diameters)
    request, ground = request_for(protocol, design), Ground.of(frame.window, design)
    if PROTOCOLS[protocol].counts_by_size and trees.diameters is None:
        warn(f"A prism counts nothing on {stem_map.name}: it needs a diameter for every tree.")
    require_memory(points * replicates, design.trees, copies=4)
    crews = (
        Crew(trees, ground, nth_block(seed, points, replicates, number))
        for number in range(block_count(points, replicates))
    )
    return concatenate_samples(
        [sample for crew in crews for _, sample in carry_out(crew, [request])]
    )
