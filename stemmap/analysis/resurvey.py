"""Virtual surveys of one species, for those who want the measurements themselves."""

from stemmap.analysis.memory import require_memory
from stemmap.analysis.selection import trees_of
from stemmap.base.checks import require_whole
from stemmap.maps.stem_map import StemMap
from stemmap.survey.crew import Crew, block_count, nth_block
from stemmap.survey.design import STRIP_WIDTH, Design
from stemmap.survey.ground import Frame, Ground
from stemmap.survey.protocols import carry_out, request_for
from stemmap.survey.samples import Sample, joined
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
    replicates: int = 1,
    seed: int = 0,
) -> Sample:
    """What a crew would write down on this map, for one species or (by default) all its trees.

    These are the surveys that `evaluate` makes with the same settings. Protocols without sectors
    measure k = sectors × order trees.
    """
    design = Design(
        points, sectors, order, radius, buffer, placement, strip_width, wrap, transects, spacing
    )
    require_whole("number of replicates", replicates)
    require_whole("seed", seed, least=0)
    chosen, frame = trees_of(stem_map, species), Frame.of(stem_map.window, design.wraps)
    trees = Trees(frame.inward(chosen.xy), chosen.population)
    request, ground = request_for(protocol, design), Ground.of(frame.window, design)
    require_memory(points * replicates, design.trees, copies=4)
    crews = (
        Crew(trees, ground, nth_block(seed, points, replicates, number))
        for number in range(block_count(points, replicates))
    )
    return joined([sample for crew in crews for _, sample in carry_out(crew, [request])])
