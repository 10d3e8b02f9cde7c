"""A user's function as an estimator, guarded against the slips that give plausible numbers."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np

from stemmap.base.errors import StemmapError
from stemmap.base.types import Floats
from stemmap.estimators.estimates import Estimates, Interval
from stemmap.survey.samples import Sample, map_arrays

OWN_LEVEL = 0.95
GAVE_ZERO = "it gave 0 although trees were found, as a mean over censored distances does"


@dataclass(frozen=True)
class OwnFunction:
    name: str
    function: Callable[[Any], Any]

    def __call__(self, sample: Sample) -> Estimates:
        if sample.replicates > 1 and sample.replicates in _other_axis_lengths(sample):
            # A mean over the wrong axes would have the right length here, but not on one replicate.
            self._density_and_limits(map_arrays(sample, lambda values: values[:1]))
        density, lower, upper = self._density_and_limits(sample)

        def limits(level: float) -> Interval:
            return (lower, upper) if level == OWN_LEVEL else (lower * np.nan, upper * np.nan)

        estimates = Estimates(density, limits=limits)
        return estimates.refusing((density == 0) & (sample.censored < 1), GAVE_ZERO)

    def _density_and_limits(self, sample: Sample) -> list[Floats]:
        try:
            returned = self.function(sample)
        except Exception as error:
            error.add_note(f'Raised by the estimator "{self.name}", on a {type(sample).__name__}.')
            raise
        if isinstance(returned, tuple) and len(returned) == 3:
            return [self._checked_array(part, sample) for part in returned]
        missing = np.full(sample.replicates, np.nan)
        return [self._checked_array(returned, sample), missing, missing]

    def _checked_array(self, returned: Any, sample: Sample) -> Floats:
        # A masked value is no estimate, whatever number lies under the mask.
        values: Floats = np.atleast_1d(np.ma.filled(np.ma.asarray(returned, float), np.nan))
        if returned is None or values.shape != (sample.replicates,):
            what = "nothing" if returned is None else f"shape {values.shape}"
            raise StemmapError(
                f"{self.name} must return one density for each replicate, or (density, lower, "
                f"upper). For {sample.replicates} it returned {what}. Replicates are on "
                "the first axis of a sample: sum or average over the other axes only."
            )
        return values


def _other_axis_lengths(sample: Sample) -> set[int]:
    lengths: set[int] = set()

    def note_lengths(values: np.ndarray) -> np.ndarray:
        lengths.update(values.shape[1:])
        return values

    map_arrays(sample, note_lengths)
    return lengths
