"""What became of every row of a census."""

from dataclasses import dataclass


@dataclass(frozen=True)
class Account:
    """Each row read is counted once: under the reason it was left out, or as kept."""

    read: int
    kept: int
    dead: int = 0
    other_census: int = 0
    extra_stem: int = 0
    no_coordinates: int = 0
    outside_window: int = 0
    too_small: int = 0
    window_inferred: bool = False
    notes: tuple[str, ...] = ()
    warnings: tuple[str, ...] = ()
