"""Named numbers that are read off objects: their summaries, or their entries."""

from collections.abc import Callable
from dataclasses import dataclass, field

import numpy as np

from geomixed.arrays import Array
from geomixed.notes import listing, warn
from geomixed.spaces.circle import Circle, nearest_turn


@dataclass(frozen=True)
class Measures:
    """Named summaries of objects, for the analyses that take `summaries`. Call it on objects.

    Parameters
    ----------
    names : list (S,) of str
        What each summary is called in the tables.
    of : callable
        Maps objects (..., *shape) to their values (..., S).
    periods : dict, optional
        The period of each summary that is an angle, by its name.
    biased : tuple of str, optional
        The summaries that noise in a fit shifts, so that bands can miss the truth.

    Examples
    --------
    >>> import numpy as np
    >>> from geomixed import Measures
    >>> spread = Measures(["Range"], lambda quantiles: np.ptp(quantiles, axis=-1, keepdims=True))
    >>> spread(np.array([[1, 2, 4], [0, 5, 9]])).tolist()
    [[3], [9]]
    """

    names: list[str]
    of: Callable[[Array], Array]
    periods: dict[str, float] = field(default_factory=dict)
    biased: tuple[str, ...] = ()

    def __call__(self, objects: Array) -> Array:
        return self.of(objects)

    def warn_of_bias(self) -> None:
        if self.biased:
            warn(
                f"Noise in the fit biases {listing(self.biased)}. Their bands and intervals show "
                "that noise alone, and can miss the truth: they are no confidence intervals.",
                "fitted_objects",
            )

    def near(self, values: Array, reference: Array) -> Array:
        """Values (..., S) with each angle within half a turn of the reference, to be subtracted."""
        values, reference = np.broadcast_arrays(values, reference)
        values = values.astype(float)
        for name, period in self.periods.items():
            k = self.names.index(name)
            values[..., k] = nearest_turn(values[..., k], reference[..., k], period)
        return values

    def centre(self, values: Array) -> Array:
        """(S,): the mean of values (N, S), taken around the circle for angles."""
        mean = values.mean(axis=0)
        for name, period in self.periods.items():
            k = self.names.index(name)
            turns = np.angle(np.exp(2j * np.pi * values[:, k] / period).mean()) / (2 * np.pi)
            mean[k] = period * (turns if values[:, k].min() < 0 else turns % 1)
        return mean

    def gathered(self, values: Array, subject: Array | None = None) -> Array:
        """Values (N, S) as plain numbers, with the angles gathered about their mean.

        Given each row's subject (N,), as a number, a steady subject's angles stay together.
        """
        if not self.periods:
            return values
        gathered, centre = values.astype(float), self.centre(values)
        rows = np.arange(len(values)) if subject is None else np.asarray(subject)
        for name, period in self.periods.items():
            k = self.names.index(name)
            mean, turns = Circle(period)._about_the_mean(gathered[:, k], rows)
            near = nearest_turn(mean, centre[k], period) + turns
            gathered[:, k] = nearest_turn(gathered[:, k], near, period)
        return gathered
