"""The methods paragraph of the mortality study."""

from collections.abc import Iterable

from geomixed.model.formula import variables
from geomixed.mortality._sexes import sexes_in_words
from geomixed.mortality.remaining_life import CHILDHOOD
from geomixed.mortality.settings import Mortality


def mortality_methods(settings: Mortality, fitted_by: str, subjects: Iterable[str] = ()) -> str:
    counts = "Deaths" if settings.column == "dx" else "Survivors"
    if settings.bandwidth == "auto":
        smoothing = "smoothed locally linearly (automatic bandwidth)"
    elif settings.bandwidth:
        smoothing = f"smoothed locally linearly (bandwidth {settings.bandwidth:g} years)"
    else:
        smoothing = "not smoothed"
    if settings.bandwidth and settings.column == "dx" and settings.start_age < CHILDHOOD:
        smoothing += f" from age {CHILDHOOD}"
    if settings.open_age:
        smoothing = f"given one open group from age {settings.open_age}, {smoothing}"
    if settings.cohort:
        tables = "cohort life tables"
    else:  # A user's own files may hold either kind; the line that names the data says which.
        tables = "life tables" if settings.life_tables else "period life tables"
    used = [each for each in settings._covariates if each.name != settings.cluster]
    if settings.formula:
        used = [each for each in settings._covariates if each.name in variables(settings.formula)]
    covariates = "; ".join(each.title for each in used if each.year != "each") or "none"
    if yearly := "; ".join(each.title for each in used if each.year == "each"):
        covariates += f"; and with these of each year: {yearly}"
    split = "populations" if settings.life_tables or settings._is_paired else "countries"
    sexes = sexes_in_words(subjects, settings._sexes)
    if settings.cluster:
        split += f", kept together by {settings.cluster}"
    pairs = " Each sex of a population was one subject." * settings._is_paired
    return (
        f"{counts} by age in {sexes} {tables} of {settings.first_year} to "
        f"{settings.last_year} were taken on the ages {settings.start_age} to {settings.max_age}, "
        f"{smoothing}, and held as {settings.quantiles} quantiles.{pairs} They were fitted by "
        f"{fitted_by}, with these baseline covariates: {covariates}. Prediction error was "
        f"measured on {settings.splits} random splits of the {split}."
    )
