"""Random sets of whole subjects on which the model can still be fitted."""

from collections.abc import Callable, Iterator

from tqdm import trange

from geomixed.arrays import Array
from geomixed.model.population import is_estimable
from geomixed.model.visits import Visits
from geomixed.notes import InputError, warn

ATTEMPTS = 200


def subject_counts(
    draw: Callable[[], Array], design: Array, visits: Visits, repeats: int, progress: bool
) -> Iterator[Array]:
    """How often each subject is in each draw. Draws that lose a covariate are made again."""
    redrawn = 0
    for _ in trange(repeats, disable=not progress):
        for _ in range(ATTEMPTS):
            counts = draw()
            if is_estimable(design, visits, counts):
                break
            redrawn += 1
        else:
            raise InputError(
                "Too few subjects: random subsets of them cannot fit all covariates. "
                "Merge rare categories, use fewer covariates, or raise n_train."
            )
        yield counts
    if redrawn:
        warn(
            f"{redrawn} of {repeats + redrawn} random sets of subjects could not fit all "
            "covariates and were drawn again. Results for rare categories are too optimistic."
        )
