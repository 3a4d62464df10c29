"""Which countries and years the figure of observed against fitted can show."""

import numpy as np
import pandas as pd

from geomixed.arrays import Array
from geomixed.notes import warn
from geomixed.sample import Sample


def observed_examples(
    sample: Sample, countries: list[str], years: Array
) -> tuple[list[str], Array, Array]:
    """Countries, years, and their observed quantiles (countries, years, M).

    Each year gives way to the nearest that has tables, and each country that lacks one of them to
    another country.
    """
    row = pd.Series(np.arange(len(sample.time)), [sample.subject, sample.time]).unstack()
    common = row.columns[row.count() >= row.count().max() / 2].to_numpy()
    shown = np.unique(common[np.abs(common - years[:, None]).argmin(axis=1)])
    row = row[shown].dropna() if row[shown].notna().all(axis=1).any() else row[shown[:1]].dropna()
    chosen = sorted(
        row.index, key=lambda code: countries.index(code) if code in countries else len(countries)
    )[: len(countries)]
    if chosen != countries:
        warn(f"Not all of mortality.shown_countries can be shown; {', '.join(chosen)} are.")
    return chosen, row.columns.to_numpy(), sample.objects[row.loc[chosen].to_numpy(int)]
