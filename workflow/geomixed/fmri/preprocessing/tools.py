"""The packages that raw scans need, and that some platforms lack."""

from importlib.util import find_spec

from geomixed.notes import InputError, listing

PACKAGES = {"ants": "antspyx", "niimath": "niimath"}  # by the name of their module


def require_raw_tools() -> None:
    if absent := [package for module, package in PACKAGES.items() if not find_spec(module)]:
        raise InputError(
            f"Raw scans need {listing(absent)}, which this Python lacks: there are no wheels for "
            "Python 3.14, and none of antspyx for Linux on ARM. Use Python 3.11 to 3.13 on x86-64, "
            "or give fMRIPrep's output, series or matrices. For the synthetic cohort, set "
            "fmri.synthetic.phantoms to 0."
        )
