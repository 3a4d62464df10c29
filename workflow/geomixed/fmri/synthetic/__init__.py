"""A synthetic cohort with a known truth, as series and as raw images."""

from geomixed.fmri.synthetic.cohort import (
    BAND,
    REPETITION_TIME,
    SCHEDULE,
    SCORE,
    SyntheticCohort,
    phantom_scans,
)

__all__ = ["BAND", "REPETITION_TIME", "SCHEDULE", "SCORE", "SyntheticCohort", "phantom_scans"]
