"""A pilot as the source of new studies: its design, its corrected effect, and its noise."""

from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np
from scipy.special import chdtri

from geomixed.analysis._combined import combined
from geomixed.analysis._contrast import Contrast, coefficients
from geomixed.analysis._grid import Grid
from geomixed.analysis._scores import Noise, Scores
from geomixed.analysis._shocks import Shocks
from geomixed.analysis._term_contrasts import term_contrasts
from geomixed.analysis._testing import Posed
from geomixed.analysis._views import Views
from geomixed.analysis.flips import Hypothesis
from geomixed.analysis.hypotheses import pose_term, term_index
from geomixed.analysis.permutation import prepared_signs
from geomixed.arrays import Array
from geomixed.model._fit import Fit
from geomixed.model._units import FEWEST_UNITS, resampled
from geomixed.model.population import block_sums
from geomixed.notes import InputError, assumed, warn
from geomixed.seeds import stream
from geomixed.spaces._distances import Distances

LEAST_FREEDOM = 3


@dataclass(frozen=True)
class Pilot:
    """The outcomes of all views: the object's coordinates, its entries, and single numbers."""

    model: Fit
    hypothesis: Hypothesis
    views: Views
    effects: list[Array]  # (3, k, F) for each outcome: the estimate, and its lower and upper limit
    noises: list[Noise]
    units: list[Array]  # the rows of each resampled unit, in the order of the tested columns

    @classmethod
    def of(cls, model: Fit, term: str, distance: float | None, level: float, seed: int) -> "Pilot":
        posed = pose_term(model, term_index(model, term))
        _require_replicates(model, posed, term)
        if model.excluded_:
            assumed(
                f"The pilot's fit leaves out {len(model.excluded_)} of its {enrolled(model)} "
                "subjects, and so will a new study's. The numbers of subjects include those."
            )
        y = model.estimator_.linear.tangent.vectors
        views = Views.of(model) if y.shape[1] > 1 else Views(None, None, {})
        outcomes = [y, *views.numbers.values(), views.entries]
        scores = [Scores.of(posed, each) for each in outcomes if each is not None]
        if scores[0].freedom < LEAST_FREEDOM or not scores[0].rows.any():
            raise InputError(f"The pilot cannot tell the noise about {term}. Add subjects.")
        if views.entries is None and y.shape[1] > 1:
            scores[0] = scores[0].widened(stream(seed, "turn"))
        chances = np.array([0.5, (1 - level) / 2, (1 + level) / 2])
        if distance is None:
            wholes = len(views.numbers) + 1
            effects = [each.as_a_whole(chances) for each in scores[:wholes]]
            effects += [each.entry_by_entry(chances) for each in scores[wholes:]]
            credited = _credited(model, posed, term, level, seed)
            for each in effects:
                each[0] *= credited
        else:  # Less noise than the pilot's is as good as a longer effect.
            freedom, fitted = scores[0].freedom, _length(model, posed, term, scores[0].fitted)
            _explain_unit(model, distance)
            scales = np.sqrt(np.r_[1, chdtri(freedom, 1 - chances[1:]) / freedom])[:, None, None]
            effects = [scales * each.fitted * distance / fitted for each in scores]
        factors, block = scores[0].factors(), posed.hypothesis.block
        rows = np.split(np.argsort(block, kind="stable"), np.bincount(block).cumsum()[:-1])
        ones = block_sums(np.ones((len(block), 1)), block)
        order = np.lexsort((ones @ posed.columns).T)
        noises = [Noise.of(each, factors) for each in scores]
        return cls(model, posed.hypothesis, views, effects, noises, [rows[k] for k in order])

    def units_for(self, subjects: int) -> int:
        """Clusters keep their size, and grow in number. As many drop out as in the pilot."""
        share = len(self.units) / enrolled(self.model)
        width = self.hypothesis.null.shape[1] + self.hypothesis.x.shape[1]
        fewest = max(FEWEST_UNITS, 2 * width * len(self.units) / len(self.hypothesis.x))
        if (count := round(subjects * share)) < fewest:
            raise InputError(
                f"{subjects} subjects are too few for this design's test. Ask for "
                f"{np.ceil(np.ceil(fewest) / share):.0f} or more."
            )
        return count

    def studies(
        self, count: int, effect: float, rng: np.random.Generator
    ) -> Iterator[tuple[Posed, Array, Views]]:
        """One study of so many units, under each of the three effects. Its rows are whitened."""
        # Evenly spaced units keep the groups in the pilot's proportions.
        chosen = (rng.random() + np.arange(count)) * len(self.units) / count
        members = [self.units[k] for k in chosen.astype(int)]
        rows, block = np.concatenate(members), np.arange(count).repeat([*map(len, members)])
        null, x = self.hypothesis.null[rows], self.hypothesis.x[rows]
        posed = Posed(Hypothesis.of(null, x, block), np.asarray, x, (null, x))
        shared = rng.standard_normal((len(rows), len(self.noises[0].shared)))
        first, noises = rng.standard_normal((len(rows), len(self.noises[0].own))), []
        for each in self.noises:  # As many entries as coordinates are those coordinates.
            shape = len(rows), len(each.own)
            own = first if shape == first.shape else rng.standard_normal(shape)
            noises.append(shared @ each.shared + own * each.own)
        for sizes in zip(*self.effects, strict=True):
            y, *others = (effect * x @ b + e for b, e in zip(sizes, noises, strict=True))
            entries = None if self.views.entries is None else others.pop()
            numbers = dict(zip(self.views.numbers, others, strict=True))
            yield posed, y, replace(self.views, entries=entries, numbers=numbers)


def enrolled(model: Fit) -> int:
    """Also the subjects that the fit leaves out, as two_step does those with a baseline alone."""
    return len(model.subjects_) + len(model.excluded_)


def _credited(model: Fit, posed: Posed, term: str, level: float, seed: int) -> float:
    """The factor for all views' effects, since the clearest of several is still too large.

    Its square is 1 + e p log p: one less the least Bayes factor of no effect that p allows.
    """
    p_value = next(combined(model, [posed], prepared_signs(model, 999, seed))).p_combined
    if p_value > 1 - level:
        warn(
            f"The pilot cannot tell {term} from noise (p = {p_value:.2g}), so little or nothing of "
            "its effect is left after the correction, and only the limits of the power mean much. "
            "To plan a study, state the smallest effect that matters, by `distance`."
        )
    return float(np.sqrt(1 + np.e * p_value * np.log(p_value))) if p_value < 1 / np.e else 0.0


def _length(model: Fit, posed: Posed, term: str, fitted: Array) -> float:
    """As a distance: the longest of the term's contrasts, given its scores (k, D)."""
    grid, estimator = Grid(model), model.estimator_
    contrasts = term_contrasts(grid, grid.terms[term_index(model, term)])
    rows = _of_all_pairs(contrasts, coefficients(grid, grid.design, contrasts)) @ grid.design.basis
    design = posed.whiten(grid.design.rows(estimator.coded, estimator.visits.time))
    weights = rows @ np.linalg.pinv(posed.hypothesis.x.T @ design)
    longest = np.vecdot(weights @ (fitted @ fitted.T), weights).max()
    if longest <= 0:
        raise InputError(f"The pilot's effect of {term} is exactly 0, and so has no direction.")
    return float(np.sqrt(longest) * estimator.linear.unit)


def _of_all_pairs(contrasts: list[Contrast], rows: Array) -> Array:
    """From the rows (m, p) of levels against the first, those of each level against each other."""
    axes = [*zip(*(each.differences for each in contrasts), strict=True)]
    shape = [len({each.label for each in axis}) for axis in axes]
    paired = [k for k, axis in enumerate(axes) if axis[0].form in ("pair", "step")]
    if all(axis[0].form == "level" for axis in axes):  # cells, each against the first
        shape, paired = [len(rows)], [0]
    table = rows.reshape(*shape, -1)
    for k in paired:
        table = np.insert(table, 0, 0, axis=k)
        earlier, later = np.triu_indices(table.shape[k], 1)
        table = table.take(later, k) - table.take(earlier, k)
    return table.reshape(-1, rows.shape[1])


def _explain_unit(model: Fit, distance: float) -> None:
    linear, space = model.estimator_.linear, model.space_
    apart = np.sqrt(2 * linear.reduced.var(axis=0, ddof=1).sum()) * linear.unit
    scale = f"two observations of the pilot lie {apart:.3g} apart (root mean square)"
    if isinstance(space, Distances):
        warn(
            f"`distance` counts in principal coordinates, in which {scale}. If a note says that "
            f"the distances' square roots are used, it counts in those: {distance:g} then means "
            f"that the mean original distance between two groups exceeds that within them by "
            f"{distance**2:.3g}."
        )
    elif linear.reduced.shape[1] > 1:
        assumed(f"`distance` counts in the study's own distance, by which {scale}.")


def _require_replicates(model: Fit, posed: Posed, term: str) -> None:
    units, judges = resampled(model), posed.hypothesis.judges
    if units.one_subject or units.too_few:
        raise InputError(f"Power needs a pilot of {FEWEST_UNITS} or more subjects or clusters.")
    for judge in judges:
        if isinstance(judge, Shocks):
            raise InputError(
                f"{term} is judged against the values of {judge.part.name}, so more subjects would "
                "not settle it, and its power is not given. Ask for a term that varies within them."
            )
    if not all(judge.can_judge for judge in judges):
        raise InputError(f"The pilot cannot test {term}, so it tells nothing of its power.")
