"""Test anyone's sampler against the exact laws."""

from __future__ import annotations

import dataclasses
import os
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, cast

from ..files.options import Options
from ..guards.arguments import show
from ..guards.errors import InputError
from ..guards.nesting import flattened
from ..guards.number_types import Number
from ..inference.given import Given
from ..levels.tree import Group
from ..models.base_measures import Atoms
from ..models.counting import read_groups, read_tree
from ..models.model import Model, Sizes
from .causes.samplers import other_models, sorted_labels
from .draws.forms import KINDS, Sample, read_sample
from .draws.reading import read_draws, read_numbers
from .draws.tested import Statistic, chosen_statistic, prior_statistics, table_statistics
from .goodness import FitReport, fit_report, require_evidence
from .reports import Report, read_alpha

_LEVEL_OF_A_CAUSE = 0.05  # another model is named only if it fits well, and not just barely


@dataclass(frozen=True, repr=False)
class SampleReport(Report):
    """The result of `validate_sample`. It is true if every test passed.

    Attributes
    ----------
    tests
        A `FitReport` for each statistic, by name.
    alpha
        The false-alarm rate of all the tests together.
    notes
        What was passed over in a file.
    diagnoses
        For a failure, the mistakes that would give these draws.

    Examples
    --------
    >>> import hssm_exact as hx
    >>> list(validate_sample([[0, 0], [0, 1]] * 50, hx.Dirichlet(theta=1), 2).tests)
    ['clusters', 'partition of customers 0, 1']
    """

    tests: dict[str, FitReport]
    alpha: float
    notes: tuple[str, ...] = ()
    diagnoses: tuple[str, ...] = ()

    @property
    def p_value(self) -> float:
        """The least p-value of the tests, times their number.

        For a correct sampler, ``P(p_value <= a) <= a`` for every ``a``.

        Examples
        --------
        >>> import hssm_exact as hx
        >>> validate_sample({1: 80, 2: 20}, hx.Dirichlet(theta=1), 2).p_value < 1e-6
        True
        """
        return min(1.0, len(self.tests) * min(test.p_value for test in self.tests.values()))

    @property
    def passed(self) -> bool:
        """Whether every test passed.

        Examples
        --------
        >>> import hssm_exact as hx
        >>> validate_sample({1: 52, 2: 48}, hx.Dirichlet(theta=1), 2).passed
        True
        """
        return all(self.tests.values())

    def to_dict(self) -> dict[str, object]:
        """The report as plain data, ready for JSON.

        Examples
        --------
        >>> import hssm_exact as hx
        >>> validate_sample({1: 52, 2: 48}, hx.Dirichlet(theta=1), 2).to_dict()["passed"]
        True
        """
        tests = {
            name: dataclasses.asdict(test) | {"deviations": [c._asdict() for c in test.deviations]}
            for name, test in self.tests.items()
        }
        summary = {"passed": self.passed, "p_value": self.p_value, "alpha": self.alpha}
        remarks = {"diagnoses": list(self.diagnoses), "notes": list(self.notes)}
        return {**summary, "tests": tests, **remarks}

    def _lines(self) -> list[str]:
        verdict = "PASS" if self.passed else "FAIL"
        lines = [
            f"{verdict}: p = {self.p_value:.2g}, at a false-alarm rate of at most {self.alpha:g}",
            *(f"diagnosis: {text}" for text in self.diagnoses),
        ]
        for name, test in self.tests.items():
            first, *rest = test._lines()
            lines += [f"{name}, {first}", *rest]
        return lines + [f"note: {note}" for note in self.notes]


def validate_sample(
    draws: object,
    model: Model | Given,
    sizes: Sizes | None = None,
    *,
    statistic: Callable[[Any], object] | None = None,
    group: Group = None,
    base: Atoms | None = None,
    alpha: Number = "0.001",
    header: bool | None = None,
    kind: str | None = None,
    only: str | None = None,
    encoding: str | None = None,
    sheet: str | None = None,
    decimal: str | None = None,
) -> SampleReport:
    """Test independent draws against ``model``, and name the likely cause of a failure.

    Labels are tested on the number of clusters, in all and in the first ten groups, and on the
    whole partition of up to seven customers, taken from both ends of the groups. Block sizes are
    tested on the number of clusters and, for one group, on the shape among twelve customers.

    Parameters
    ----------
    draws
        An array, lists or the path of a file. A draw is a row of cluster labels, in any coding and
        group after group; or its block sizes; or its number of clusters. A tally, which maps each
        outcome to how often it was drawn, will do too.
    model
        A family or a hierarchy. Or ``model.given(counts)``: then a draw is the posterior's numbers
        of tables, as a matrix like ``counts``, by group, or in all.
    sizes
        The number of customers in each group; none for a model given data.
    statistic
        A function of the table of counts, as for `PartitionLaw.distribution`, which is tested too.
        Where its exact law is out of reach, each value is ranked among nine simulated ones.
    group
        The group that counts are for; the total if omitted.
    base
        The base measure of a flat family.
    alpha
        A correct sampler fails with at most this probability.
    header
        Whether a file starts with column names, where that is ambiguous.
    kind
        ``"labels"``, ``"block-sizes"`` or ``"counts"``; by default found from the draws. A file
        may also be a ``"tally"``: a column of counts, and one of how often each was drawn.
    only
        A file's columns of draws, where it has others too: one name, or ``"FIRST..LAST"``.
    encoding, sheet, decimal
        As for `validate`.

    Raises
    ------
    UndecidedError
        If no fault shows, but the draws are too few to show a gross one.

    Examples
    --------
    >>> import hssm_exact as hx
    >>> labels = hx.Dirichlet(theta=3).sample(20, size=5000, rng=0)
    >>> validate_sample(labels, hx.Dirichlet(theta=3), 20).passed
    True
    >>> validate_sample(labels, hx.Dirichlet(theta=2), 20).diagnoses
    ('parameter: the draws fit theta = 3 in place of 2',)
    """
    level = read_alpha(alpha)
    notes: tuple[str, ...] = ()
    options = Options(
        header=header, only=[only] if only else (), encoding=encoding, sheet=sheet, decimal=decimal
    )
    if kind not in (None, *KINDS):
        raise InputError(f"kind must be one of {', '.join(KINDS)}, got {show(kind)}")
    if isinstance(model, Given):
        if not (sizes is base is kind is statistic is None):
            raise InputError("a model given data takes no sizes, base, kind or statistic")
        return _validate_tables(draws, model, group, options, level)
    if sizes is None:
        raise InputError("give the sizes of the groups that were drawn")
    groups = read_groups(model, sizes)
    if base is not None and model._depth > 1:
        raise InputError("a hierarchy has its own base: give it to HSSM")
    leaves = flattened(groups)
    if isinstance(draws, str | os.PathLike):
        draws, notes, kind = read_draws(draws, sum(leaves), options, kind)
    sample = read_sample(draws, sum(leaves), kind)
    statistics = prior_statistics(sample, groups, group, base)
    chosen = {}
    if statistic is not None:
        chosen = chosen_statistic(statistic, sample, read_tree(model, groups, base))
    tests = _tests(statistics | chosen, model, level)
    causes = []
    if not all(tests[name] for name in statistics):
        causes = _causes(sample, leaves, statistics, model, level)
    return SampleReport(tests, level, notes, tuple(causes))


def _causes(
    sample: Sample, leaves: list[int], statistics: dict[str, Statistic], model: Model, level: float
) -> list[str]:
    """The mistakes that would give draws that fail."""

    def fits(other: Model) -> bool:
        each = max(level, _LEVEL_OF_A_CAUSE) / len(statistics)
        return all(fit_report(seen, law(other), each) for seen, law in statistics.values())

    if sample.kind == "labels" and sorted_labels(sample.rows, leaves):
        return ["sorted: in every draw the labels are sorted; keep them in the customers' order"]
    return other_models(model, statistics["clusters"], fits)


def _validate_tables(
    draws: object, seen: Given, group: Group, options: Options, level: float
) -> SampleReport:
    notes: tuple[str, ...] = ()
    if isinstance(draws, str | os.PathLike):
        draws, notes, _ = read_numbers(draws, options)
    statistics = table_statistics(draws, seen, group)
    return SampleReport(_tests(statistics, cast(Model, seen._observed.model), level), level, notes)


def _tests(statistics: dict[str, Statistic], model: Model, level: float) -> dict[str, FitReport]:
    each = level / len(statistics)
    tests = {name: fit_report(seen, law(model), each) for name, (seen, law) in statistics.items()}
    require_evidence(tests.values())
    return tests
