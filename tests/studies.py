"""Own studies from small tables that are given as text."""

from pathlib import Path

from geomixed.notes import Note, collected
from geomixed.own.study import own_sample
from geomixed.pipeline.fitting import fit_sample
from geomixed.readers.settings import Dialect
from geomixed.settings import Question


def write(name, text):
    """Into the working directory, with " / " between lines."""
    Path(name).write_text(text.replace(" / ", "\n") + "\n")
    return name


def read(table=None, **study):
    """The sample, its words, and its notes as one text."""
    study = {"space": "euclidean", "observations": table and write("a.csv", table)} | study
    with collected() as notes:
        sample, about = own_sample("mine", study, Dialect())
    return sample, about, "\n".join(f"{note['kind']}: {Note(**note)}" for note in notes)


def fit(sample, formula="time + (1 | subject)"):
    with collected():
        return fit_sample(sample, Question(method="reml", formula=formula))
