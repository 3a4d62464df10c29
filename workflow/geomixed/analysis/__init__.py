"""What can be learnt from a fitted model: prediction error, uncertainty and diagnostics."""

from geomixed.analysis.bands import confidence_bands
from geomixed.analysis.diagnostics import diagnose, no_change_control
from geomixed.analysis.permutation import change_test, covariate_tests
from geomixed.analysis.validation import held_out_errors

__all__ = [
    "change_test",
    "confidence_bands",
    "covariate_tests",
    "diagnose",
    "held_out_errors",
    "no_change_control",
]
