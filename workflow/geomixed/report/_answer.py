"""A study's answer, in a sentence or two."""

from geomixed.model._units import resampled
from geomixed.report._prose import begun, counted, joined
from geomixed.report.evidence import Evidence
from geomixed.report.findings import Finding

MOST_CLAIMS, MOST_SIZED = 5, 2


def answer(evidence: Evidence, findings: list[Finding]) -> list[str]:
    """First what was found, and then what is tentative."""
    found, tentative, missed, untested = (
        [each for each in findings if each.verdict == verdict]
        for verdict in ("found", "tentative", "not found", None)
    )
    units, sentences = resampled(evidence.model), []
    if not findings:
        return ["The model has no terms, so it only describes the average."]
    if units.too_few:
        few = "One subject is" if units.one_subject else f"{units.count} {units.noun} are"
        return [f"{few} too few for any test, so the results only describe these data."]
    if found:
        whom = "In this one subject, " * units.one_subject
        sentences.append(begun(f"{whom}{_clauses(found, with_sizes=True)}."))
    if tentative:
        sentences.append(_hedged(tentative, found, f"the {evidence.kind._noun}"))
    if missed and not sentences:
        what = missed[0].sought if len(missed) == 1 else "effect"
        among = f" among the {len(missed)} that were tested" * (len(missed) > 1)
        sentences.append(f"No {what} was found{among}, which does not show that there is none.")
    if untested and len(sentences) < 2:
        others = f" and {counted(len(untested) - 1, 'other term')}" * (len(untested) > 1)
        sentences.append(f"The {untested[0].sought}{others} could not be tested.")
    return sentences


def _hedged(tentative: list[Finding], found: list[Finding], objects: str) -> str:
    def after(earlier: list[Finding], findings: list[Finding]) -> str:
        """With a pronoun, if everything is said of one subject."""
        subject, *others = {each.claim.subject for each in earlier + findings if each.claim}
        is_known = bool(earlier) and not others and subject != "there"
        return _clauses(findings, pronoun=("they" if subject == objects else "it") * is_known)

    faked = [each for each in tentative if each.faking]
    weak, also = [each for each in tentative if not each.faking], " also" * bool(found)
    if not faked:
        return f"There are{also} weak signs that {after(found, weak)}."
    flags = joined(dict.fromkeys(flag for each in faked for flag in each.faking), " or ")
    sentence = f"It{also} seems that {after(found, faked)}, but {flags} can fake that"
    more = "; and there are weak signs" if found else ". There are weak signs"
    return f"{sentence}{more} that {after(found + faked, weak)}." if weak else f"{sentence}."


def _clauses(findings: list[Finding], with_sizes: bool = False, pronoun: str = "") -> str:
    """Claims share their subject and verb. An interaction speaks for the terms within it."""
    tests = {each.test for each in findings}
    claims = [each.claim for each in findings if each.claim and not tests & {*each.part_of}]
    shared: dict[str, dict[str, list[str]]] = {}
    for claim in claims[:MOST_CLAIMS]:
        notes = [claim.size * (with_sizes and len(claims) <= MOST_SIZED), claim.held]
        rest = claim.rest + f" ({', '.join(filter(None, notes))})" * any(notes)
        shared.setdefault(pronoun or claim.subject, {}).setdefault(claim.verb, []).append(rest)
    clauses = [
        f"{subject} {joined((f'{verb} {joined(rest)}' for verb, rest in own.items()), ', and ')}"
        for subject, own in shared.items()
    ]
    more = f"; {len(claims) - MOST_CLAIMS} more are listed" * (len(claims) > MOST_CLAIMS)
    # What is hedged has no sizes, and its "that" must reach every clause.
    return ("; " if with_sizes else "; and that ").join(clauses) + more
