"""Distances: `python benchmarks/distances.py large`, or `labels TAXA SHEET`.

`large` writes a synthetic Bray-Curtis matrix of 5,000 samples, and times all from that file to the
tests. `labels` deals a label out at random among the subjects of the iHMP, whose tables of species
and of samples it takes. If R is installed, vegan's adonis2 tests the first of those labels too.
"""

import resource
import shutil
import subprocess
import sys
import tempfile
import time
import warnings
from multiprocessing import Process
from pathlib import Path

import numpy as np
import pandas as pd
from made_up_studies import Schedule
from scipy.spatial.distance import pdist, squareform
from scipy.special import softmax

from geomixed import GeodesicMixedModel, Note, analysis
from geomixed.analysis._combined import across_views
from geomixed.analysis._testing import pose_under
from geomixed.analysis._views import Views
from geomixed.analysis.flips import random_signs
from geomixed.model._units import resampled
from geomixed.own.study import own_sample
from geomixed.pipeline.fitting import fit_sample
from geomixed.readers.settings import Dialect
from geomixed.seeds import stream
from geomixed.settings import Question
from geomixed.spaces import Distances

LABELS, FOR_ADONIS = 3000, 10
ADONIS = """
d <- vegan::vegdist(vegan::decostand(read.csv("taxa.csv"), "total"))
for (label in read.csv("labels.csv")) cat(vegan::adonis2(d ~ label, permutations = 39)[1, 5], "")
"""


def write(folder: Path) -> None:
    visits, rng = Schedule.yearly(1000, 5), stream(0, "large matrix")
    shares = softmax(2 * visits.noise(100, rng) - np.arange(100) / 10, axis=1)
    names = [f"S{k}" for k in range(len(shares))]
    with (folder / "matrix.tsv").open("w") as file:
        print("", *names, sep="\t", file=file)
        for name, row in zip(names, squareform(pdist(shares, "cityblock") / 2), strict=True):
            print(name, "\t".join(map(repr, row.tolist())), sep="\t", file=file)
    sheet = pd.DataFrame({"sample": names, **vars(visits), "arm": visits.subject % 2})
    sheet.to_csv(folder / "sheet.csv", index=False)


def large(folder: Path) -> None:
    (writer := Process(target=write, args=[folder])).start()
    writer.join()
    study = {"observations": f"{folder}/matrix.tsv", "samples": f"{folder}/sheet.csv"}
    last = time.process_time()

    def done(step: str) -> None:
        nonlocal last
        peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 2**20
        print(f"{step}: {time.process_time() - last:.1f} CPU s, {peak:.1f} GB at the peak so far")
        last = time.process_time()

    sample, _ = own_sample("large", study | {"space": "distances", "use": ["arm"]}, Dialect())
    done("Reading and principal coordinates")
    model = fit_sample(sample, Question(method="reml", formula="arm * time"))
    done("Fit")
    analysis.term_tests(model)
    done("Checks and tests")
    analysis.reliability(model), analysis.variance_shares(model)
    done("Reliability and shares")


def labels(folder: Path, taxa_file: str, sheet_file: str) -> None:
    taxa, sheet = (pd.read_csv(each, sep="\t", index_col=0) for each in (taxa_file, sheet_file))
    sheet, coordinates = sheet.loc[taxa.index], Distances(metric="bray_curtis").to_chart(taxa)
    subject, names = pd.factorize(sheet["subject"])
    dealt = [stream(0, "label", k).permutation(len(names)) % 2 for k in range(LABELS)]
    model = GeodesicMixedModel(Distances(embedded=True), "reml").fit(coordinates, subject, None)
    # This is the test of label + (1 | subject), whose variances are found without the label.
    null, covariance = np.ones((len(subject), 1)), model.estimator_.population.covariance
    beside = model, covariance, resampled(model), subject, null
    # A label of subjects meets only their means, in whose span the tests are the same, and quick.
    means = pd.DataFrame(coordinates).groupby(subject).mean().to_numpy()
    y, found = coordinates @ np.linalg.qr((means - coordinates.mean(axis=0)).T)[0], []
    for number, label in enumerate(dealt):
        posed = pose_under(*beside, 1.0 * label[subject, None])
        signs = random_signs(model, 199, number)
        of_sum = posed.hypothesis.test(y, signs, posed.whiten).p_value
        found.append([of_sum, across_views(posed, y, Views.of(model), signs)[0]])
    significant = pd.DataFrame(found, columns=["p_value", "p_combined"]) <= 0.05
    for count in (LABELS, 500, FOR_ADONIS):
        print(f"Significant, of {count} labels:", significant[:count].sum().to_dict())
    if not shutil.which("Rscript"):
        return
    taxa.to_csv(folder / "taxa.csv", index=False)
    pd.DataFrame(np.array(dealt[:FOR_ADONIS]).T[subject]).to_csv(folder / "labels.csv", index=False)
    p_values = subprocess.check_output(
        ["Rscript", "-e", f"set.seed(0){ADONIS}"], cwd=folder
    ).split()
    print("By adonis2:", sum(float(each) <= 0.05 for each in p_values))


if __name__ == "__main__":
    warnings.simplefilter("ignore", Note)
    with tempfile.TemporaryDirectory() as scratch:
        if sys.argv[1] == "large":
            large(Path(scratch))
        else:
            labels(Path(scratch), sys.argv[2], sys.argv[3])
