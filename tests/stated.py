"""What the page would say of a fitted model, without a run; and the numbers in its sentences."""

import re

import numpy as np
import pandas as pd

from geomixed import analysis
from geomixed.analysis.flips import random_signs
from geomixed.analysis.hypotheses import _least_p, pose_term
from geomixed.analysis.location import locate_all
from geomixed.kinds import kind_of
from geomixed.report.evidence import Evidence
from geomixed.report.findings import CHANGE, findings
from geomixed.sample import About

ABOUT = About("", "synthetic", "")
SIGNED = r"[+−]\d[\d,]*(?:\.\d+)?"


def evidence_of(model, permutations=199, about=ABOUT, **given):
    tests, kind = analysis.term_tests(model, permutations).reset_index(), kind_of(model.space)
    signs = random_signs(model, permutations, 0)
    tests["least_possible_p"] = [_least_p(pose_term(model, k), signs) for k in tests.index]
    tests = pd.concat([tests[tests["term"] == "time"].assign(term=CHANGE), tests])
    entries = locate_all(model, permutations, 0, kind, about)[0]
    entries[["significant", "listed", "clustered"]] = (
        entries[["p_adjusted", "q_value", "p_cluster"]] <= 0.05
    )
    entries["clustered"] &= entries["cluster"] > 0
    usual = {
        "level": 0.95,
        "flags": [],
        "tests": tests.assign(method=model.method, permutations=permutations),
        "effects": analysis.effects(model, resamples=60),
        "entries": entries,
    }
    unused = {"same_fit": True, "warnings": [], "left_out": 0, "pairs": None, "checks": None}
    return Evidence(about=about, kind=kind, model=model, **unused, **usual | given)


def said(evidence, test):
    """A finding, and all its words."""
    (finding,) = [each for each in findings(evidence) if each.test == test]
    return finding, " ".join([finding.headline, *finding.details, *finding.where])


def is_a_rounded_row(sentence, rows):
    """Whether the sentence's estimate and interval are one of these, to the digits shown."""
    stated = re.search(rf": ({SIGNED}|0\S*)(.*)\(95% interval (\S+) to (\S+)\)", sentence)
    texts = [stated[k].replace("−", "-").replace(",", "") for k in (1, 3, 4)]
    steps = re.findall(r"per ([\d,.]+) ", stated[2])
    scale = np.prod([float(step.replace(",", "")) for step in steps])
    gaps = np.abs(scale * rows[["estimate", "lower", "upper"]].to_numpy() - np.array(texts, float))
    return bool((gaps <= 0.5001 * 10.0 ** -len(texts[0].partition(".")[2])).all(axis=1).any())
