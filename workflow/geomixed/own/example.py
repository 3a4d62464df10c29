"""The small synthetic study that `geomixed init` writes."""

import numpy as np
import pandas as pd

_HEAD = """\
# Settings for `geomixed run`. Whatever is not set here keeps its default, and
# config/defaults.yaml, which is only there to be read, lists them all.

# Which of the paper's studies to run as well: any of mortality, fmri and simulation.
paper: []

# The mixed model, for every study that names no method. The paper's own is two_step.
method: reml

"""
CONFIG = f"""\
{_HEAD}studies:
  example:
    description: >-
      A made-up trial, in which reaction times rise with age, and over the years unless a subject
      is treated. Does the fit find that?
    # The kind of data. config/README.md lists the others.
    space: wasserstein
    # Distributions come as samples, histogram or quantiles.
    form: samples
    observations: example/reaction_times.csv
    covariates: example/subjects.csv
    # What the columns are called in your tables.
    columns: {{subject: subject, time: years, value: seconds}}
    # The question: does the arm change the level or the rate, once age is allowed for?
    formula: arm * time + age
    lower: 0
    time_label: Years in the study
    value_label: Reaction time (s)
    # Marks every output as synthetic. Remove it for your own data.
    synthetic: true
"""


def example_files(subjects: int = 40, visits: int = 4, trials: int = 50) -> dict[str, str]:
    """Reaction times that rise with age, and over time unless the subject is treated."""
    rng = np.random.default_rng(0)
    people = pd.DataFrame(
        {
            "subject": [f"{k + 1:03d}" for k in range(subjects)],
            "age": rng.integers(50, 85, subjects),
            "arm": rng.choice(["placebo", "treated"], subjects),
        }
    )
    years = (np.arange(visits) + rng.uniform(0, 0.3, (subjects, visits))).round(2)
    level = -0.8 + 0.01 * (people["age"].to_numpy() - 65) + rng.normal(0, 0.08, subjects)
    centre = level[:, None] + 0.06 * years * (people[["arm"]].to_numpy() == "placebo")
    observations = pd.DataFrame(
        {
            "subject": people["subject"].repeat(visits * trials),
            "years": years.repeat(trials),
            "seconds": rng.lognormal(centre.repeat(trials), 0.25).round(3),
        }
    )
    return {
        "config/config.yaml": CONFIG,
        "example/subjects.csv": people.to_csv(index=False),
        "example/reaction_times.csv": observations.to_csv(index=False),
    }
