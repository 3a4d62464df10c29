"""A synthetic cohort of the paper's shape with a known truth. It says nothing about any disease."""

from dataclasses import dataclass
from pathlib import Path

import numpy as np
import pandas as pd

from geomixed.arrays import Array
from geomixed.fmri.finding.scans import Scan
from geomixed.spaces.matrices import Correlation, unit_diagonal

REPETITION_TIME, BAND = 3.0, (0.01, 0.08)
SCHEDULE = np.array([0, 0.25, 0.5, 1, 2, 3, 4, 5, 6])  # years
SCORE = {"CN": (9, 4.5), "MCI": (17, 7)}  # mean and standard deviation


def phantom_scans(folder: Path, count: int) -> list[Scan]:
    """Known before the cohort is made, so that the workflow can plan their jobs."""
    return [
        Scan(folder / "phantoms" / f"synthetic{k + 1}_bold.nii", "", "", "raw")
        for k in range(count)
    ]


@dataclass(frozen=True)
class SyntheticCohort:
    """Regions share a signal with the whole brain, their lobe and their partner across the midline.

    All shared signals are scaled by (1 − score/100)(1 − decline × years), and each subject has a
    lasting pattern of their own. `decline` = 0 makes a cohort in which nobody changes.
    """

    lobes: list[str]
    decline: float
    volumes: int = 130

    def subjects(self, group: str, size: int, rng: np.random.Generator) -> pd.DataFrame:
        mean, sd = SCORE.get(group, SCORE["CN"])
        return pd.DataFrame(
            {
                "subject": [f"synthetic{group}{k + 1:03d}" for k in range(size)],
                "diagnosis": group,
                "age": rng.normal(74, 7, size).clip(55, 95).round(1),
                "adas13": rng.gamma((mean / sd) ** 2, sd**2 / mean, size).clip(0, 85).round(1),
            }
        )

    def visits(self, subjects: pd.DataFrame, rng: np.random.Generator) -> pd.DataFrame:
        counts = (2 + rng.poisson(2, len(subjects))).clip(max=len(SCHEDULE))
        visits = subjects.loc[subjects.index.repeat(counts)]
        number = visits.groupby("subject").cumcount().to_numpy()
        years = SCHEDULE[number] + (number > 0) * rng.normal(0, 0.02, len(number))
        return visits.assign(session=number + 1, years=years.round(3)).reset_index(drop=True)

    def loadings(self, score: Array, years: Array) -> Array:
        """(N, K, F): how much of each shared signal is in each region, before personal patterns."""
        lobe, size = pd.factorize(np.array(self.lobes))[0], len(self.lobes)
        pair, lobes = np.arange(size) // 2, np.eye(lobe.max() + 1)
        wave = np.sin(2.4 * pair)[:, None]
        # Every third pair of regions is a hub, which also follows a second lobe.
        second = 0.7 * (pair % 3 == 0)[:, None] * lobes[(lobe + 1 + pair // 3 % 2) % len(lobes)]
        by_lobe = (1 + 0.3 * wave) * lobes[lobe] + second - 0.1
        pattern = np.hstack(
            [0.5 + 0.25 * np.cos(1.7 * pair)[:, None], by_lobe, 0.7 * np.eye(pair[-1] + 1)[pair]]
        )
        return ((1 - score / 100) * (1 - self.decline * years))[:, None, None] * pattern

    def truth(
        self,
        score: float,
        years: float,
        rng: np.random.Generator,
        scans: int = 500,
        space: Correlation | None = None,
        regions: Array | slice = slice(None),
    ) -> Array:
        """(K, K): what the model estimates, the Fréchet mean of many people's scans.

        It is not the correlation that generates the signals: the mean of the roots of noisy
        matrices, once rescaled, has stronger correlations.
        """
        signals = self.signals(
            pd.DataFrame({"subject": range(scans), "adas13": score, "years": years}), rng
        )[..., regions]
        space, weights = space or Correlation(), np.full((1, scans), 1 / scans)
        return space.from_chart(
            space.means(weights, space.to_chart(unit_diagonal(signals.mT @ signals))).points
        )[0]

    def signals(self, visits: pd.DataFrame, rng: np.random.Generator) -> Array:
        """(N, T, K) band-limited series. Like real ones, they give singular matrices."""
        loadings = self.loadings(visits["adas13"].to_numpy(), visits["years"].to_numpy())
        subject, names = pd.factorize(visits["subject"])
        loadings += rng.normal(0, 0.04, (len(names), *loadings.shape[1:]))[subject]
        size, regions, sources = loadings.shape
        white = rng.normal(size=(size, self.volumes, sources)) @ loadings.mT
        white += rng.normal(size=(size, self.volumes, regions))
        frequency = np.fft.rfftfreq(self.volumes, REPETITION_TIME)
        in_band = ((frequency >= BAND[0]) & (frequency <= BAND[1]))[:, None]
        return np.fft.irfft(np.fft.rfft(white, axis=1) * in_band, self.volumes, axis=1)
