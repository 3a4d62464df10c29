"""Synthetic trees: `python benchmarks/trees.py speed`, or `search`, or `size`."""

import sys
import time
import warnings
from pathlib import Path

import numpy as np
import pandas as pd
from threadpoolctl import threadpool_limits

from geomixed import FrechetRegression, GeodesicMixedModel, Note, analysis
from geomixed.seeds import stream
from geomixed.spaces import Trees
from geomixed.spaces.trees.newick import read_tree

sys.path.append(str(Path(__file__).parents[1] / "tests"))
from made_up_trees import excess_of_five_leaves, random_trees, tree_study

NOISE = {"mild": 0.1, "strong": 0.3}  # SD of a subject and of a visit; edges are 0.1 to 1 long
SIZES = [(50, 12), (500, 12), (50, 25), (50, 50)]


def speed() -> pd.DataFrame:
    """CPU seconds: the fit with subjects' endpoints, and the population's ends in two arms."""
    rows = {}
    for subjects, leaves in SIZES:
        for conflict, noise in NOISE.items():
            study = tree_study(subjects, 4, leaves, noise, stream(0, "speed"))
            for method in ("two_step", "reml"):
                start = time.process_time()
                model = GeodesicMixedModel(Trees(), method).fit(**study)
                assert len(model.endpoints_) == subjects
                fitted = time.process_time()
                model.predict({"arm": ["control", "treated"]}, [0, 1])
                end = time.process_time()
                rows[subjects, leaves, conflict, method] = [end - start, end - fitted]
                print(subjects, leaves, conflict, method, f"{end - start:.1f} s", flush=True)
    return pd.DataFrame(rows, ["all", "population"]).T.unstack()


def search() -> pd.DataFrame:
    """How often a scan of all topologies beats the mean of 2 to 6 random trees of five leaves."""
    rows = {}
    for reach in (0.5, 1, 2, 5):
        rng, excess = stream(0, "search", reach), []
        for count in rng.integers(2, 7, 250):
            t, trees = rng.random(count), random_trees(count, 5, rng)
            weights = (1 + (t - t.mean()) * (reach - t.mean()) / t.var()) / count
            fit = FrechetRegression(Trees(False)).fit(t, trees).predict([reach])
            mean, *edges = (read_tree(tree, False).edges for tree in (*fit, *trees))
            excess.append(excess_of_five_leaves(mean, edges, weights) / np.abs(weights).sum())
        rows[f"time {reach}"] = [len(excess), np.sum(np.array(excess) > 1e-8), max(excess)]
    return pd.DataFrame(rows, ["means", "beaten", "largest excess"]).T


def size() -> pd.DataFrame:
    """Per cent of studies with a finding for `arm:time`, which has no effect."""
    rows = []
    for conflict, noise in NOISE.items():
        for number in range(400):
            model = GeodesicMixedModel(Trees(), "reml", formula="arm * time")
            model.fit(**tree_study(30, 3, 6, noise, stream(0, "size", number)))
            found = {
                "term": analysis.term_tests(model, 199, number)["p_value"]["arm:time"] <= 0.05,
                "any split": analysis.locate(model, "arm:time", 199, number).p_adjusted.min()
                <= 0.05,
            }
            if number < 100:
                effects = analysis.effects(model, resamples=40, seed=number)
                effects = effects.query("term == 'arm:time'").set_index("summary")
                found |= effects.eval("lower > 0 or upper < 0").to_dict()
            rows.append(pd.Series(found, dtype=float, name=conflict))
    return 100 * pd.DataFrame(rows).groupby(level=0).mean()


if __name__ == "__main__":
    warnings.simplefilter("ignore", Note)
    with threadpool_limits(1):
        print({"speed": speed, "search": search, "size": size}[sys.argv[1]]().round(4).to_string())
