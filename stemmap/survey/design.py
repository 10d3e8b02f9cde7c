"""What a crew is told before it sets out."""

from dataclasses import dataclass
from typing import Any

from stemmap.base.checks import require_positive, require_whole
from stemmap.base.errors import StemmapError, listing
from stemmap.base.spelling import option_name

ON_TRANSECTS = "transects"
PLACEMENTS = ("lhs", "random", "grid", ON_TRANSECTS)
STRIP_WIDTH = 10.0
SPACING = 10.0
# Huang and colleagues keep points this much further from the boundary than the radius.
CLEARANCE = 0.1


@dataclass(frozen=True)
class Design:
    points: int = 120
    sectors: int = 4
    order: int = 1
    radius: float | None = None
    buffer: float | None = None
    placement: str = "lhs"
    strip_width: float = STRIP_WIDTH
    wrap: bool = False
    # The points are shared among so many transects, and stand `spacing` metres apart along them.
    transects: int | None = None
    spacing: float | None = None
    # A prism's basal area factor, in m²/ha.
    baf: float | None = None

    def __post_init__(self) -> None:
        for name in ("points", "sectors", "order"):
            require_whole(name, getattr(self, name))
        require_positive("strip width", self.strip_width)
        if self.radius is not None:
            require_positive("radius", self.radius)
        if self.baf is not None:
            require_positive("basal area factor", self.baf)
        if self.buffer is not None and self.buffer != 0:
            require_positive("buffer", self.buffer)
        if self.placement not in PLACEMENTS:
            raise StemmapError(
                f'There is no placement "{self.placement}". Choose from {listing(PLACEMENTS)}.'
            )
        self._settle_transects()
        if self.wrap and self.buffer is not None:
            raise StemmapError(
                f"A wrapped map has no edge. Give {option_name('wrap')} or {option_name('buffer')}."
            )
        if self.radius is not None and self.buffer is not None and self.buffer < self.radius:
            raise StemmapError(
                f"A buffer of {self.buffer:g} m is narrower than the radius of {self.radius:g} m, "
                "so searches would leave the map. Widen the buffer or leave it out."
            )

    def _settle_transects(self) -> None:
        if self.transects is None:
            if self.placement == ON_TRANSECTS or self.spacing is not None:
                raise StemmapError(
                    f"Say with {option_name('transects')} how many transects there are."
                )
            return
        require_whole("number of transects", self.transects)
        if self.placement not in (Design.placement, ON_TRANSECTS):
            raise StemmapError(
                f"Points on transects cannot have {option_name('placement', self.placement)}."
            )
        if self.transects > self.points:
            raise StemmapError(
                f"{self.transects} transects cannot share {self.points} points. "
                f"{option_name('points')} counts those of all transects together."
            )
        object.__setattr__(self, "placement", ON_TRANSECTS)
        object.__setattr__(self, "spacing", SPACING if self.spacing is None else self.spacing)
        require_positive("spacing", self.spacing)

    @property
    def transect_numbers(self) -> list[int] | None:
        """Each point's transect, from 0. Their lengths differ by one point at most."""
        if self.transects is None:
            return None
        return [point * self.transects // self.points for point in range(self.points)]

    @property
    def trees(self) -> int:
        """The trees measured at each point, the same for sector and k-tree protocols."""
        return self.sectors * self.order

    @property
    def wraps(self) -> bool:
        """Whether the search goes on over copies of the map."""
        return self.wrap or (self.radius is None and self.buffer is None)

    @property
    def setback(self) -> float:
        """The least distance from a point to the boundary."""
        if self.wrap:
            return 0.0
        return max(self.buffer or 0.0, 0.0 if self.radius is None else self.radius + CLEARANCE)


@dataclass(frozen=True)
class Effort:
    """Minutes to reach a point, to measure a distance, and to search 100 m² for trees.

    The first two are Magnussen's. The third is a strip 5 m wide, walked at 20 m a minute.
    """

    point_time: float = 22.0
    distance_time: float = 1.0
    search_time: float = 1.0

    def __post_init__(self) -> None:
        require_positive("point time", self.point_time)
        require_positive("distance time", self.distance_time)
        if self.search_time != 0:
            require_positive("search time", self.search_time)

    def per_point(self, distances: Any, searched: Any = 0.0, stops: Any = 1) -> Any:
        """For numbers or arrays. `searched` is in m²."""
        measuring = distances * self.distance_time + searched / 100 * self.search_time
        return stops * self.point_time + measuring
