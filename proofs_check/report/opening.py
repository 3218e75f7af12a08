"""The lines that sum up every report: what holds, the errors, and a count of the rest."""

import itertools
import re
from collections import Counter
from collections.abc import Sequence
from typing import NamedTuple

from ..claim import ERROR, HOLDS, KINDS, NOT_CHECKABLE, UNDECIDED, Claim, Result
from ..claims import CLAIMS
from ..evidence import counted

_THEOREM = re.compile(r"(Proposition|Corollary|Lemma) (\d+)")
_PLURALS = {"Proposition": "Propositions", "Corollary": "Corollaries", "Lemma": "Lemmas"}


class Recorded(NamedTuple):
    """The result that a claim is expected to have. The docs are written from these."""

    claim: Claim
    verdict: str
    kind: str | None
    witness: str | None


RECORD = [Recorded(c, c.recorded, c.kind or None, c.witness or None) for c in CLAIMS]

#: A sentence, and the errors that it introduces, each with its line.
Paragraph = tuple[str, list[tuple[Claim, str]]]


def in_a_theorem(claim: Claim) -> bool:
    """Whether the claim is in the statement of a numbered result."""
    return bool(_THEOREM.match(claim.place))


def _and(items: Sequence[str]) -> str:
    return " and ".join(filter(None, (", ".join(items[:-1]), *items[-1:])))


def _runs(numbers: Sequence[int]) -> list[str]:
    """1, 2, 3, 5 as "1 to 3" and "5"."""
    texts = []
    for _, pairs in itertools.groupby(enumerate(numbers), lambda pair: pair[1] - pair[0]):
        run = [str(number) for _, number in pairs]
        texts += [f"{run[0]} to {run[-1]}"] if len(run) > 2 else run
    return texts


def _sound_parts(results: Sequence[Result | Recorded]) -> list[str]:
    """The numbered results, and the sampler, of which every claim holds or is only a slip."""
    sound = {r.claim.id for r in results if r.verdict == HOLDS or r.kind not in (None, ERROR)}
    parts = []
    for word, plural in _PLURALS.items():
        found = [
            (int(match[2]), claim.id in sound)
            for claim in CLAIMS
            if (match := _THEOREM.match(claim.place)) and match[1] == word
        ]
        if numbers := sorted({number for number, _ in found if (number, False) not in found}):
            parts.append(f"{plural if numbers[1:] else word} {_and(_runs(numbers))}")
    sampler = all(claim.id in sound for claim in CLAIMS if claim.place.startswith("Section 5"))
    return [*parts, "the Gibbs sampler"] if sampler else parts


def _lines(errors: Sequence[Result | Recorded]) -> list[tuple[Claim, str]]:
    """One for each error, or for those that share a place and a context."""
    alike: dict[tuple[str, str], list[Result | Recorded]] = {}
    for error in errors:
        alike.setdefault((error.claim.place, error.claim.context or error.claim.id), []).append(
            error
        )
    lines = []
    for first, *others in alike.values():
        examples = "".join(f"; {str(other.witness).rpartition(': ')[2]}" for other in others)
        line = f"{first.claim.place}: {first.witness}{examples}. {first.claim.context}"
        lines.append((first.claim, line.strip()))
    return lines


def opening(results: Sequence[Result | Recorded]) -> list[Paragraph]:
    """The same for a run and for the record, if the run gives the recorded verdicts."""
    verdicts, kinds = Counter(r.verdict for r in results), Counter(r.kind for r in results)
    first = f"Claims that hold: {verdicts[HOLDS]} of {len(results)}."
    if parts := _sound_parts(results):
        first += f" Right in every check, misprints aside: {'; '.join(parts)}."
    paragraphs: list[Paragraph] = [(first, [])]
    for theorem, where in ((True, "the theorems"), (False, "the remarks on numbers and figures")):
        errors = _lines(
            [r for r in results if r.kind == ERROR and in_a_theorem(r.claim) == theorem]
        )
        if errors:
            paragraphs.append((f"{counted(len(errors), 'error')} in {where}:", errors))
    lesser = [counted(kinds[k], k.replace("-", " ")) for k in KINDS if k != ERROR and kinds[k]]
    unsettled = [
        f"{verdicts[v]} {v.replace('-', ' ')}" for v in (UNDECIDED, NOT_CHECKABLE) if verdicts[v]
    ]
    last = [
        f"{title}: {_and(items)}."
        for title, items in (("Set apart from these", lesser), ("Left open", unsettled))
        if items
    ]
    return paragraphs + ([(" ".join(last), [])] if last else [])
