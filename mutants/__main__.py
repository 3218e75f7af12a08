"""Mutate the printed formulas or the library's, and count the mutants that are noticed."""

import argparse
import functools
import importlib
import itertools
import json
import multiprocessing
import os
import random
import re
import sys
import tomllib
from collections import Counter
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path
from typing import NamedTuple

from .faults import Mutant, mutants_of
from .probes import Probe, Survey, claim_passes, claim_probes, tests_pass
from .running import CAUGHT, HUNG, SURVIVED, fate, in_child, matching

EQUIVALENT = "equivalent"
_HEAVY = "flint hypothesis matplotlib.pyplot numba pandas scipy.optimize scipy.stats sympy"


class Target(NamedTuple):
    """Folders to mutate, the tests that run beside the audit, a sample's size, the least score."""

    folders: list[str]
    tests: list[str]
    sample: int | None
    least: float


_PARTS = ["combinatorics", "levels", "counts", "partitions", "limits", "models", "inference"]
_TESTS = ["combinatorics", "laws", "limits", "models", "inference", "sampling", "properties"]
TARGETS = {
    "printed": Target(["proofs_check/printed"], [], None, 0.95),
    "library": Target(
        [f"hssm_exact/{part}" for part in _PARTS],
        [
            *(f"tests/{name}" for name in _TESTS),
            "tests/test_known_values.py",
            *(f"hssm_exact/{part}" for part in _PARTS),
        ],
        100,
        0.90,
    ),
}


def _warm_up(target: Target) -> None:
    """Load, once for all children, whatever is not mutated."""
    for name in _HEAVY.split():
        importlib.import_module(name)
    if not any(folder.startswith("hssm_exact") for folder in target.folders):
        import hssm_exact as hx

        model = hx.HSSM(top=hx.Dirichlet(theta=2), bottom=hx.Dirichlet(theta=3))
        model.sample([2, 2], size=9, rng=0)
        counts = model.sample_num_clusters([2, 2], size=9, rng=0)
        hx.validation.goodness_of_fit(counts, model.num_clusters([2, 2]))


def _survey_part(files: list[Path], part: str | list[str]) -> list[Probe]:
    """Of a path with tests, or of some claims."""

    def work() -> list[Probe]:
        survey = Survey(files)
        if isinstance(part, str):
            tests_pass([part], survey)
        else:
            importlib.import_module("proofs_check.claims")  # not on the first probe's time
            for name in part:
                with survey.of(name):
                    if not claim_passes(name):
                        survey.discard(name)
        return survey.probes()

    return in_child(work)


def _survey(target: Target, files: list[Path], pool: ProcessPoolExecutor) -> list[Probe]:
    """Without tests, each claim has its own process, so that no cache hides a line from it."""
    claims = in_child(claim_probes)
    parts = [list(itertools.chain(*claims)), *target.tests] if target.tests else claims
    return list(itertools.chain(*pool.map(functools.partial(_survey_part, files), parts)))


def _judge(mutant: Mutant, probes: list[Probe]) -> str:
    reasons = tomllib.loads(Path(__file__).with_name("equivalent.toml").read_text(encoding="utf-8"))
    name = mutant.describe()
    if any(name in group["mutants"] for group in reasons.values()):
        return EQUIVALENT
    return fate(mutant.path, mutant.source(), probes)


def _arguments() -> argparse.Namespace:
    parser = argparse.ArgumentParser(prog="python -m mutants", description=__doc__)
    parser.add_argument("target", choices=TARGETS)
    parser.add_argument("--seed", type=int, default=0, help="of the library's sample")
    parser.add_argument("--jobs", type=int, default=os.cpu_count(), help="mutants at a time")
    parser.add_argument("--seconds", type=float, default=8, help="of probes, for one mutant")
    parser.add_argument("--only", default="", help="a pattern that the file and line must have")
    parser.add_argument("--survey", type=Path, help="keep the survey here, or read it if it is")
    return parser.parse_args()


def main() -> int:
    """Print each mutant that is not caught, and the score. The status is 1 if that is too low."""
    options = _arguments()
    target = TARGETS[options.target]
    files = sorted(file for folder in target.folders for file in Path(folder).rglob("*.py"))
    everything = [mutant for file in files for mutant in mutants_of(file)]
    drawn = random.Random(options.seed).sample(everything, target.sample or len(everything))
    mutants = [
        mutant for mutant in drawn if not options.only or re.search(options.only, mutant.describe())
    ]
    if not mutants:
        sys.exit("there are no such mutants; run this from the root of the repository")
    print(
        f"{options.target}: {len(mutants)} of {len(everything)} mutants, seed {options.seed}",
        flush=True,
    )

    _warm_up(target)
    pool = ProcessPoolExecutor(options.jobs, multiprocessing.get_context("fork"))
    if options.survey and options.survey.exists():
        probes = [Probe(*probe) for probe in json.loads(options.survey.read_text())]
    else:
        probes = _survey(target, files, pool)
        if options.survey:
            options.survey.write_text(json.dumps(probes))
    matches = [matching(probes, mutant.path, mutant.lines, options.seconds) for mutant in mutants]
    unchanged = mutants[0].path.read_text(encoding="utf-8")
    if fate(mutants[0].path, unchanged, matches[0][:10]) != SURVIVED:
        sys.exit("the unchanged code was taken for a mutant, so no score would mean anything")

    counts = Counter[str]()
    with pool:
        for mutant, outcome in zip(mutants, pool.map(_judge, mutants, matches), strict=True):
            counts[outcome] += 1
            if outcome != CAUGHT:
                print(f"{outcome:10} line {mutant.line:3} of {mutant.describe()}", flush=True)
            if counts.total() % 25 == 0:
                print(f"{counts.total()} of {len(mutants)}", file=sys.stderr)
    noticed = counts[CAUGHT] + counts[HUNG]
    score = noticed / (noticed + counts[SURVIVED] or 1)
    tally = ", ".join(f"{counts[each]} {each}" for each in (CAUGHT, HUNG, EQUIVALENT, SURVIVED))
    print(f"{tally}: {score:.1%} are noticed, and {target.least:.0%} must be")
    return 1 if score < target.least else 0


if __name__ == "__main__":
    sys.exit(main())
