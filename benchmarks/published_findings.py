"""What `locate` finds in two published data sets: `python benchmarks/published_findings.py FOLDER`.

The folder holds MaAsLin's copy of the iHMP's gut species, as ihmp_taxa.tsv and ihmp_samples.tsv,
with MaAsLin's results as ihmp_maaslin.tsv; and the example data of R's NBR, as voles.csv.
"""

import sys
from pathlib import Path

import numpy as np
import pandas as pd

from geomixed import GeodesicMixedModel, analysis
from geomixed.spaces import Composition, Edges

TERMS = ["diagnosis", "dysbiosisnonIBD", "dysbiosisUC", "dysbiosisCD", "antibiotics", "age"]


def gut_species(folder: Path) -> None:
    taxa = pd.read_csv(folder / "ihmp_taxa.tsv", sep="\t", index_col=0)
    sheet = pd.read_csv(folder / "ihmp_samples.tsv", sep="\t", index_col=0).dropna(subset=TERMS)
    sheet = sheet[taxa.sum(axis=1).reindex(sheet.index) > 0]
    model = GeodesicMixedModel(Composition(), "reml", formula=" + ".join(TERMS))
    model.fit(taxa.loc[sheet.index].to_numpy(), sheet["subject"], None, visits=sheet[TERMS])
    table = analysis.locate(model, "dysbiosisCD").table
    theirs = pd.read_csv(folder / "ihmp_maaslin.tsv", sep="\t")
    theirs = theirs.query("metadata == 'dysbiosisCD' and qval < 0.05")["feature"]
    is_theirs = taxa.columns.str.replace(r"\W", ".", regex=True).isin(theirs)
    for claim in ("p_adjusted", "q_value"):
        ours = table[claim] <= 0.05
        print(f"{claim}: {ours.sum()} species, {(ours & is_theirs).sum()} of {len(theirs)}")


def voles(folder: Path) -> None:
    scans = pd.read_csv(folder / "voles.csv").dropna()
    matrices, (b, a) = np.zeros((len(scans), 16, 16)), np.tril_indices(16, -1)
    matrices[:, a, b] = matrices[:, b, a] = scans.iloc[:, 3:]
    model = GeodesicMixedModel(Edges(), "reml", formula="Session * Sex")
    model.fit(matrices, scans["id"], None, visits=scans[["Session", "Sex"]])
    print(analysis.term_tests(model))
    table = analysis.locate(model, "Session").table.assign(
        entry=scans.columns[3:][np.lexsort((b, a))]
    )
    print(table.query("p_adjusted <= 0.05 or q_value <= 0.05 or p_cluster <= 0.05").to_string())


if __name__ == "__main__":
    gut_species(Path(sys.argv[1]))
    voles(Path(sys.argv[1]))
