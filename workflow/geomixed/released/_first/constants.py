"""Constants that are gone, or have other values where they are now."""

import re
from string import ascii_letters, digits

AGE = r"^(\d+)(?:[.,]0+)?\s*(?:[-–]\s*(\d*)|(\+|and over|plus))?$"
HMD_FILE = re.compile(r"(?:(\w+)\.)?([fmb])lt(per|coh)_(\d+)x(\d+)", re.IGNORECASE)
HMD_TITLE = re.compile(r"^(.*?)[ ,]+Life tables \((\w+) (\d+)x(\d+)\)[ ,]+(\w+)", re.MULTILINE)
SEX_WORDS = {
    "female": ("f", "female", "females", "women", "w"),
    "male": ("m", "male", "males", "men"),
    "total": ("b", "t", "total", "both", "both sexes"),
}

MATRIX_SPACES = ("correlation", "power_spd", "log_cholesky")

PARAMETERS = {"wasserstein": ("lower", "upper"), "correlation": ("alpha",), "power_spd": ("alpha",)}

USAGE = """\
usage: geomixed init [FOLDER]   write a commented config and a small synthetic example
       geomixed run ARGS...     run the workflow here; ARGS go to Snakemake, e.g. --cores 2"""

SPACE_SETTINGS = {
    **dict.fromkeys(("form", "quantiles", "lower", "upper"), ("wasserstein",)),
    "alpha": ("correlation", "power_spd"),
}
WORDS = {"true": True, "false": False, "null": None, "none": None, "~": None, "": None}

MOST_COORDINATES = 4

LOOK_ALIKES = {0xA0: " "} | {ord(char) + 0xFEE0: char for char in ascii_letters + digits + ".-"}

CLOCK = r"(?:[ T]+\d{1,2}:\d\d(?::\d\d(?:[.,]\d+)?)? ?(?:[AP]M|Z|[+-]\d\d:?\d\d)?)?"
YEAR_FIRST = re.compile(r"(\d{4})(?:[-/.](\d\d?)[-/.](\d\d?)|(\d\d)(\d\d))" + CLOCK, re.IGNORECASE)
YEAR_LAST = re.compile(r"(\d\d?)([-/.]) ?(\d\d?)\2 ?(\d{4}|\d\d)" + CLOCK, re.IGNORECASE)

INFERENCE = (
    "Pointwise {level:.0%} bands are the estimate plus and minus a t quantile times the standard "
    "error from {resamples} bootstrap samples of subjects. Tests used {permutations} permutations "
    "of whole subjects, without correction for multiple testing, and the no-change control "
    "{shuffles} shuffles of visits within subjects."
)
MORTALITY = (
    "{counts} by age in {sex} period life tables of {first_year} to {last_year} were taken on the "
    "ages {start_age} to {max_age}, {smoothing}, and held as {quantiles} quantiles. They were "
    "fitted by {method}, with these baseline covariates: {covariates_used}. Prediction error was "
    "measured on {splits} random splits of the countries."
)
SIMULATION = (
    "Simulations ran {runs} times for each of the settings {settings}, with {sizes} subjects and "
    "the perturbation level {alpha:g}, and were fitted by {method}."
)
SPACES = {
    "wasserstein": "distributions under the 2-Wasserstein distance",
    "correlation": "correlation matrices under the power distance with α = {alpha:g}",
    "power_spd": "covariance matrices under the power distance with α = {alpha:g}",
    "log_cholesky": "covariance matrices under the log-Cholesky distance",
    "sphere": "directions under the great-circle distance",
    "euclidean": "vectors under the Euclidean distance",
}
