"""What can be learnt from a fitted model: tests, effects, uncertainty, errors and checks."""

from geomixed.analysis._compare import compare
from geomixed.analysis._power import power
from geomixed.analysis._reliability import reliability
from geomixed.analysis._shares import variance_shares
from geomixed.analysis.bands import confidence_bands
from geomixed.analysis.contrasts import effects
from geomixed.analysis.diagnostics import diagnose, no_change_control
from geomixed.analysis.location import locate
from geomixed.analysis.permutation import change_test, covariate_tests, term_tests
from geomixed.analysis.prediction import prediction_intervals
from geomixed.analysis.traps import checks
from geomixed.analysis.validation import held_out_errors

__all__ = [
    "change_test",
    "checks",
    "compare",
    "confidence_bands",
    "covariate_tests",
    "diagnose",
    "effects",
    "held_out_errors",
    "locate",
    "no_change_control",
    "power",
    "prediction_intervals",
    "reliability",
    "term_tests",
    "variance_shares",
]
