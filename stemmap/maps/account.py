"""What became of every row of a census."""

import re
from dataclasses import dataclass, field

REASONS = {
    "not_selected": "not selected",
    "other_census": "of another census",
    "dead": "dead or absent",
    "extra_stem": "extra stems",
    "no_coordinates": "without coordinates",
    "outside_window": "outside the window",
    "too_small": "too small",
}


@dataclass(frozen=True)
class Account:
    """Each row read is counted once: under the reason it was left out, or as kept.

    Parameters
    ----------
    read, kept : int
        The rows of the table, and the trees of the map.
    not_selected, other_census, dead, extra_stem, no_coordinates, outside_window, too_small : int
        The rows left out, each under the first reason that applied.
    window_inferred : bool
        Whether the window was drawn round the trees, for want of a real boundary.
    notes, warnings : tuple of str
        How the file was understood, and what deserves a look.
    min_dbh : float or None
        The least diameter asked for, in cm.
    keep : dict or None
        The values asked for in each column.
    plot : str or None
        The preset asked for.
    recipe : str
        How the file was read, as TOML.

    Examples
    --------
    >>> import stemmap
    >>> stemmap.read_census("lansing", keep={"species": "maple"}).account.not_selected
    1737
    """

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
    not_selected: int = 0
    # What was asked for, where it decides which trees count.
    min_dbh: float | None = None
    keep: dict[str, list[str]] | None = None
    plot: str | None = None
    recipe: str = field(default="", compare=False, repr=False)

    def summary(self) -> str:
        """The counts in one line.

        Returns
        -------
        str

        Examples
        --------
        >>> import stemmap
        >>> stemmap.read_census("lansing", keep={"species": "maple"}).account.summary()
        '2,251 rows read; 1,737 not selected; 514 trees kept'
        """
        counts = ((getattr(self, name), reason) for name, reason in REASONS.items())
        left_out = ", ".join(f"{count:,} {reason}" for count, reason in counts if count)
        parts = f"{self.read:,} rows read", left_out, f"{self.kept:,} trees kept"
        return re.sub(
            r"(?<![\d,])(1 (?:row|tree|extra stem))s", r"\1", "; ".join(filter(None, parts))
        )
