"""The methods paragraph of the mortality study."""

from geomixed.mortality.settings import Mortality


def mortality_methods(settings: Mortality, fitted_by: str) -> str:
    counts = "Deaths" if settings.column == "dx" else "Survivors"
    if settings.bandwidth == "auto":
        smoothing = "smoothed locally linearly (automatic bandwidth)"
    elif settings.bandwidth:
        smoothing = f"smoothed locally linearly (bandwidth {settings.bandwidth:g} years)"
    else:
        smoothing = "not smoothed"
    covariates = "; ".join(each.title for each in settings.indicators)
    return (
        f"{counts} by age in {settings.sex} period life tables of {settings.first_year} to "
        f"{settings.last_year} were taken on the ages {settings.start_age} to {settings.max_age}, "
        f"{smoothing}, and held as {settings.quantiles} quantiles. They were fitted by "
        f"{fitted_by}, with these baseline covariates: {covariates}. Prediction error was "
        f"measured on {settings.splits} random splits of the countries."
    )
