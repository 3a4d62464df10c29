"""Which countries and years the figure of observed against fitted can show, and their quantiles."""

from collections.abc import Sequence

import numpy as np
import pandas as pd

from geomixed._mixed import GeodesicMixedModel
from geomixed.arrays import Array
from geomixed.mortality.populations import find_code
from geomixed.mortality.settings import _PAIR, _SEX, Mortality
from geomixed.notes import warn
from geomixed.sample import Sample


def observed_examples(
    sample: Sample, countries: Sequence[str], years: Array
) -> tuple[list[str], Array, Array]:
    """The countries' subjects, years, and their observed quantiles (subjects, years, M).

    Each year gives way to the nearest that has tables, and each country that lacks one of them to
    another country.
    """
    row = pd.Series(np.arange(len(sample.time)), [sample.subject, sample.time]).unstack()
    common = row.columns[row.count() >= row.count().max() / 2].to_numpy()
    shown = np.unique(common[np.abs(common - years[:, None]).argmin(axis=1)])
    if row[shown].dropna().empty:
        shown = shown[:1]
    row = row[shown].dropna()
    paired = _SEX in sample.levels and _PAIR in sample.covariates
    whose = sample.covariates[_PAIR] if paired else sample.covariates.index.to_series()
    codes = list(whose.unique())
    whose = whose[whose.index.isin(row.index)]
    countries = list(dict.fromkeys(find_code(name, codes) or name for name in countries))
    wanted = [code for code in countries if code in whose.to_numpy()]
    others = [code for code in whose.unique() if code not in countries]
    chosen = (wanted + others)[: len(countries)]
    if chosen != countries and tuple(countries) != Mortality().shown_countries:
        warn(f"Not all of mortality.shown_countries can be shown; {', '.join(chosen)} are.")
    subjects = [subject for code in chosen for subject in whose.index[whose == code]]
    return subjects, row.columns.to_numpy(), sample.objects[row.loc[subjects].to_numpy(int)]


def fitted_examples(
    model: GeodesicMixedModel, sample: Sample, countries: list[str], years: Array
) -> Array:
    """Quantiles (countries, years, M) from each country's covariates, and those of each year."""
    baseline = sample.covariates.loc[countries]
    if sample.visits is None:
        return model.predict(baseline, years)
    visits = sample.visits.set_index([sample.time, sample.subject])
    by_year = [model.predict(baseline.join(visits.loc[year]), np.array([year])) for year in years]
    return np.concatenate(by_year, axis=1)
