"""Records what a release stores and documents, for every later release to be tested against.

    PYTHONPATH=CHECKOUT/workflow python tests/recording.py CHECKOUT tests/releases/RELEASE

All data here are synthetic.
"""

import json
import pickle
import re
import shutil
import sys
import tempfile
from pathlib import Path

import numpy as np
import pandas as pd

from geomixed import GeodesicMixedModel, spaces
from geomixed.sample import About, Sample
from inventory import inventory

SPACES = {
    "Euclidean": (),
    "Wasserstein": (-9, 9),
    "PowerSPD": (0.3,),
    "Correlation": (),
    "LogCholesky": (),
    "Sphere": (),
    "LogEuclidean": (),
    "BuresWasserstein": (),
    "Circle": (24,),
    "Composition": ("aitchison",),
    "Laplacian": (),
    "Trees": (),
}
Z = pd.DataFrame({"age": [0.5, -0.5], "arm": ["a", "b"]})


def answers(model):
    """What users ask of a model, as plain values."""
    found = {
        "predict": model.predict(Z, [0.5, 2]),
        "endpoints": model.endpoints_,
        "subject": model.predict_subject(1, subject="003"),
        "subjects": model.subjects_,
        "excluded": list(model.excluded_),
    }
    if model.method == "reml":
        found["variance"] = model.variance_components_.endpoints
    return {name: np.asarray(value).tolist() for name, value in found.items()}


def content(sample):
    found = {key: getattr(sample, key) for key in ("objects", "subject", "time", "covariates")}
    found["distance"] = sample.space.distance(*sample.objects[:2])
    return {name: np.asarray(value).tolist() for name, value in found.items()}


def draw(name, level, rng):
    """An object for each of the subjects' levels (N,)."""
    vectors = rng.normal(3, 0.1, (len(level), 3)) + np.outer(level, [1, 0, -1])
    factors = vectors[:, :, None] * np.eye(3) + rng.normal(0, 0.2, (len(level), 3, 3))
    matrices = factors @ factors.mT
    scales = np.sqrt(np.einsum("nkk->nk", matrices))
    return {
        "Circle": lambda: (vectors[:, 0] - 3) % 24,
        "Composition": lambda: vectors / vectors.sum(axis=1, keepdims=True),
        "Correlation": lambda: matrices / scales[:, :, None] / scales[:, None, :],
        "Euclidean": lambda: vectors,
        "Laplacian": lambda: spaces.Laplacian.from_adjacency(2 + np.abs(matrices)),
        "Sphere": lambda: vectors / np.linalg.norm(vectors, axis=1, keepdims=True),
        "Trees": lambda: np.array([f"((a:{a},b:1):{b},c:{c},d:1);" for a, b, c in vectors]),
        "Wasserstein": lambda: np.cumsum(vectors, axis=1) - 5,
    }.get(name, lambda: matrices)()


def store(folder, guide):
    rng, expected = np.random.default_rng(0), {}
    ids = [f"{number:03}" for number in range(9)]
    people = pd.DataFrame({"age": rng.normal(size=9), "arm": list("ababababa")}, ids)
    which = np.repeat(np.arange(9), 4)[:-3]  # The last subject is seen once.
    subject, time = np.array(ids)[which], np.tile([0.0, 1, 2, 3], 9)[:-3] + rng.random(33) / 4
    level = rng.normal(0, 0.3, 9)[which] + rng.normal(0, 0.1, 9)[which] * time

    def keep(name, model):
        model.save(folder / f"{name}.npz")
        expected[f"{name}.npz"] = answers(model)
        # The first release could not pickle a fit by reml.
        if name != "own_composition" and (hasattr(model, "formula") or model.method != "reml"):
            (folder / f"{name}.pickle").write_bytes(pickle.dumps(model))
            expected[f"{name}.pickle"] = answers(model)

    for name in filter(lambda name: hasattr(spaces, name), SPACES):
        space, objects = getattr(spaces, name)(*SPACES[name]), draw(name, level, rng)
        for method in ("two_step", "reml"):
            keep(
                f"{name}_{method}",
                GeodesicMixedModel(space, method).fit(objects, subject, time, people),
            )
        sample = Sample.assemble(space, objects, subject, time, people)
        sample.save(folder / f"{name}.sample")
        expected[f"{name}.sample"] = content(sample)
    if hasattr(GeodesicMixedModel, "summary"):
        formula = "arm + age + time + I(time**2) + motion"
        model = GeodesicMixedModel(spaces.Euclidean(), "reml", formula=formula, shrink=True)
        visits, sites = (
            pd.DataFrame({"motion": rng.random(33)}),
            people.assign(site=list("ppqrstuvw")),
        )
        data = draw("Euclidean", level, rng), subject, time, sites
        keep("formula", model.fit(*data, visits=visits, size=np.arange(33) + 9, cluster="site"))
    for language, _, code in guide:
        if language == "python":  # A space of one's own, as the guide shows it.
            exec(code, scope := {"__name__": "__main__"})
            data = draw("Composition", level, rng), subject, time, people
            keep("own_composition", GeodesicMixedModel(scope["Composition"]()).fit(*data))
    About("A title", "synthetic", "Synthetic data.", coordinates=["x"]).save(folder / "about.json")
    (folder / "expected.json").write_text(json.dumps(expected))


def documented(checkout):
    """The blocks of code on each page, as (language, file name, code); and the shipped configs."""
    pages = [page for where in ("", "docs/", "config/") for page in checkout.glob(f"{where}*.md")]
    fence = re.compile(r"^```(python|py|yaml|csv)\b ?(\S*)\n(.*?)^```", re.DOTALL | re.MULTILINE)
    found = {page: fence.findall(page.read_text()) for page in pages}
    found |= {file: [("yaml", "", file.read_text())] for file in checkout.glob("config/*.yaml")}
    return {str(page.relative_to(checkout)): found[page] for page in sorted(found) if found[page]}


if __name__ == "__main__":
    checkout, record = map(Path, sys.argv[1:])
    record.mkdir(exist_ok=True)
    names, pages = inventory(), documented(checkout)
    (record / "names.txt").write_text("".join(f"{name}{call}\n" for name, call in names.items()))
    (record / "documented.json").write_text(json.dumps(pages, indent=1) + "\n")
    with tempfile.TemporaryDirectory() as scratch:
        store(Path(scratch), pages["CONTRIBUTING.md"])
        shutil.make_archive(str(record / "stored"), "zip", scratch)
