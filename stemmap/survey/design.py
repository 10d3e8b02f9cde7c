"""What a crew is told before it sets out."""

from dataclasses import dataclass

from stemmap.base.checks import require_positive, require_whole
from stemmap.base.errors import StemmapError, listing

PLACEMENTS = ("lhs", "random", "grid")
STRIP_WIDTH = 10.0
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

    def __post_init__(self) -> None:
        for name in ("points", "sectors", "order"):
            require_whole(name, getattr(self, name))
        require_positive("strip width", self.strip_width)
        if self.radius is not None:
            require_positive("radius", self.radius)
        if self.buffer is not None and self.buffer != 0:
            require_positive("buffer", self.buffer)
        if self.placement not in PLACEMENTS:
            raise StemmapError(
                f'There is no placement "{self.placement}". Choose from {listing(PLACEMENTS)}.'
            )
        if self.radius is not None and self.buffer is not None and self.buffer < self.radius:
            raise StemmapError(
                f"A buffer of {self.buffer:g} m is narrower than the radius of {self.radius:g} m, "
                "so searches would leave the map. Widen the buffer or leave it out."
            )

    @property
    def trees(self) -> int:
        """k: the trees measured at each point, the same for sector and k-tree protocols."""
        return self.sectors * self.order

    @property
    def wraps(self) -> bool:
        """Whether the search goes on over copies of the map."""
        return self.radius is None and self.buffer is None

    @property
    def margin(self) -> float:
        """The least distance from a point to the boundary."""
        return max(self.buffer or 0.0, 0.0 if self.radius is None else self.radius + CLEARANCE)


@dataclass(frozen=True)
class Effort:
    """Magnussen's time model, in any unit of time."""

    point_time: float = 22.0
    distance_time: float = 1.0

    def __post_init__(self) -> None:
        require_positive("point time", self.point_time)
        require_positive("distance time", self.distance_time)

    def per_point(self, distances: float) -> float:
        return self.point_time + distances * self.distance_time
