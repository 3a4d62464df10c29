"""Each caution of a study once, with the findings that it marks and those that it leaves alone."""

from typing import NamedTuple

from geomixed.model._units import FEWEST_UNITS, resampled
from geomixed.pipeline.cautions import CAUTIONS
from geomixed.report._prose import joined
from geomixed.report.evidence import Evidence
from geomixed.report.findings import FLAGS, Finding

MOST_NAMED = 4
ABOUT_THE_STUDY = ("too_few", "one_subject")  # They hold for everything, so they mark nothing.


class Caution(NamedTuple):
    name: str
    texts: list[str]
    reach: str  # which findings it bears on
    is_weighty: bool  # whether it bears on any


def cautions(evidence: Evidence, findings: list[Finding]) -> list[Caution]:
    """Those that bear on most findings come first."""
    raised = [*evidence.flags, *evidence.explained]
    flags = [flag for flag in dict.fromkeys([*FLAGS, *raised]) if flag in raised]
    if resampled(evidence.model).one_subject:
        flags = [*dict.fromkeys("one_subject" if flag == "too_few" else flag for flag in flags)]
    names = {flag: FLAGS.get(flag, flag) for flag in flags}

    def weight(flag: str) -> tuple[bool, int, int]:
        faked = sum(names[flag] in each.faking for each in findings)
        return flag in ABOUT_THE_STUDY, faked, sum(names[flag] in each.flags for each in findings)

    return [
        Caution(
            names[flag], _texts(evidence, flag), _reach(evidence, flag, findings), any(weight(flag))
        )
        for flag in sorted(flags, key=weight, reverse=True)
    ]


def _texts(evidence: Evidence, flag: str) -> list[str]:
    units = resampled(evidence.model)
    if flag == "one_subject" and units.too_few:
        return ["Nothing here holds for anyone else. REML can test conditions from 18 visits on."]
    if flag == "one_subject":
        return [
            f"Nothing here holds for anyone else. The tests compare {units.count} {units.noun}, "
            "which works for conditions that alternate. A trend, or a condition that lasts, cannot "
            "be told from the subject's own drift, so it gets no test and no interval."
        ]
    if flag == "too_few":
        return [
            f"A test needs {FEWEST_UNITS} or more independent subjects or groups. With fewer, no "
            "effect could reach p = 0.05, so nothing is claimed and nothing is ruled out."
        ]
    if flag == "two_step" and evidence.set_aside:
        return [
            "The paper's two-step method extends each subject's own visits to both ends of the "
            "time range. Here that reaches too far, and invents change."
        ]
    brief = CAUTIONS.get(flag, flag).format(method=evidence.model.method.replace("_", "-"))
    return evidence.explained.get(flag) or [f"{brief[0].upper()}{brief[1:]}."]


def _reach(evidence: Evidence, flag: str, findings: list[Finding]) -> str:
    if flag in ABOUT_THE_STUDY:
        return ""
    if flag == "two_step" and evidence.set_aside:
        return (
            "So the findings, their figures and the explorer come from REML, and this does not "
            "touch them. It holds for the fitted objects, and the paper's figures and tables."
        )
    if flag == "extrapolation":
        return "This touches the ends of the figures, and no finding: rates leave those times out."
    if flag == "fitted_objects":
        return "This touches only figures and tables of fitted objects. No finding rests on those."
    name, seen = FLAGS.get(flag, flag), [each for each in findings if each.claim]
    marked = [each for each in findings if name in each.flags]
    if not marked:
        return "This touches no finding."
    groups = {
        "It puts in doubt": [each for each in seen if name in each.faking],
        "It may bias": [e for e in seen if e in marked and name not in e.faking],
        "It may hide": [each for each in marked if each.verdict == "not found"],
    }
    sentences = [f"{lead} {_listed(own)}." for lead, own in groups.items() if own]
    if spared := [each for each in seen if each not in marked]:
        sentences.append(f"It does not touch {_listed(spared, ' or ')}.")
    return " ".join(sentences)


def _listed(findings: list[Finding], last: str = " and ") -> str:
    more = [f"{len(findings) - MOST_NAMED} more"] * (len(findings) > MOST_NAMED)
    return joined([f"the {each.sought}" for each in findings[:MOST_NAMED]] + more, last)
