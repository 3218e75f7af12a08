"""Section 5: the Gibbs sampler and the predictive law."""

import functools
import math
from collections import defaultdict
from collections.abc import Callable, Hashable, Iterator, Sequence
from fractions import Fraction as F
from typing import Any

import hssm_exact as hx

from .. import enumeration, specimens
from ..claim import Claim, Run
from ..evidence import FALSE_ALARM, Case, Evidence, equal
from ..printed.families import EPPF, rising
from ..printed.gibbs import Sampler, State
from ..settings import TABLE_3
from ..specimens import Pair
from .prior_tables import as_meant

Marginal = Callable[[Sequence[int]], Any]

_ALPHA = (F(2, 5), F(3, 2), F(7, 3))
_KERNEL = hx.DirichletCategorical(alpha=_ALPHA)
_CATEGORIES = [[0, 1], [2], [0, 0, 1]]
#: A base under which the categories' chances take one of three values.
_THREE_ATOMS = {
    (F(1, 2), F(1, 3), F(1, 6)): F(2, 11),
    (F(1, 7), F(4, 7), F(2, 7)): F(4, 11),
    (F(1, 5), F(1, 10), F(7, 10)): F(5, 11),
}
_NORMAL = hx.NormalInverseGamma(mean="0.3", kappa="1/4", shape="5/2", scale="1.2")
_MEASUREMENTS = [["-2.1", "-1.7", "0.3", "2.4"], ["0.1"], ["-1.9", "2.2"]]


@functools.cache
def _marginal_of(counts: tuple[int, ...]) -> F:
    return math.prod(map(rising, _ALPHA, counts)) / rising(sum(_ALPHA), sum(counts))


def _marginal(values: Sequence[int]) -> F:
    return _marginal_of(tuple(map(values.count, range(len(_ALPHA)))))


def _joint(pair: Pair, data: list[list[int]], marginal: Marginal = _marginal) -> enumeration.Law:
    """The prior of each state times the likelihood, where that is positive."""
    values = [y for group in data for y in group]
    return {
        state: prior
        * math.prod(
            marginal([values[j] for j in block]) for block in enumeration.blocks_of(state[1])
        )
        for state, prior in enumeration.seatings(*pair.eppfs, list(map(len, data))).items()
        if prior
    }


def _settings(
    run: Run, data: list[list[int]], marginal: Marginal = _marginal
) -> Iterator[tuple[Pair, Sampler, enumeration.Law]]:
    """Pairs of families, each with the printed sampler and the posterior of the states."""
    groups, values = zip(*((i, y) for i, group in enumerate(data) for y in group), strict=True)
    for pair in run.pick(specimens.unlike_pairs()[:4], specimens.pairs()):
        top, bottom = (_remembered(eppf) for eppf in pair.eppfs)
        yield (
            pair,
            Sampler(top, bottom, marginal, groups, values),
            _normalised(_joint(pair, data, marginal)),
        )


def _remembered(eppf: EPPF) -> EPPF:
    at = functools.cache(eppf)
    return lambda sizes: at(tuple(sizes))


def _normalised(weights: enumeration.Law) -> enumeration.Law:
    whole = sum(weights.values())
    return {outcome: weight / whole for outcome, weight in weights.items() if weight}


def _without(labels: enumeration.Labels, hidden: Sequence[int]) -> enumeration.Labels:
    return enumeration.relabelled(x for j, x in enumerate(labels) if j not in hidden)


def _apart_from_customer(state: State, customer: int) -> Hashable:
    return tuple(_without(labels, [customer]) for labels in state)


def _apart_from_dish(state: State, table: int) -> Hashable:
    tables, dishes = state
    return tables, _without(dishes, [j for j, own in enumerate(tables) if own == table])


def _conditional(
    run: Run, step: Callable[..., Iterator[tuple[State, Any]]], fixed: Callable[..., Hashable]
) -> Evidence:
    """A step's law against the joint law, normalised over the states that share what it fixes."""

    def cases() -> Iterator[Case]:
        for pair, sampler, posterior in _settings(run, _CATEGORIES):
            alike: dict[Any, enumeration.Law] = defaultdict(dict)
            for state, chance in posterior.items():
                for site in set(state[0]) if fixed is _apart_from_dish else range(len(state[0])):
                    alike[site, fixed(state, site)][state] = chance
            for (site, _), joint in alike.items():
                true = _normalised(joint)
                for state in run.pick([max(joint)], list(joint)):
                    moves: enumeration.Law = defaultdict(int)
                    for after, weight in step(sampler, state, site):
                        moves[after] += weight
                    yield f"{pair}, site {site} of state {state}", _normalised(moves), true

    range_ = f"every conditional law, for {run.pick(4, 49)} pairs of families and sizes (2, 1, 3)"
    return equal(f"{range_}, under a categorical kernel", cases())


def _library_posterior(run: Run) -> Evidence:
    def cases() -> Iterator[Case]:
        for pair, _, posterior in _settings(run, _CATEGORIES):
            true = enumeration.image(posterior, lambda state: state[1])
            fast = hx.Mixture(pair.model(), _KERNEL).exact_posterior(_CATEGORIES).partitions()
            yield from ((f"{pair} at {labels}", p, true[labels]) for labels, p in fast.items())

    return equal("the library's exact posterior against the joint law", cases())


def _predictive(run: Run) -> Evidence:
    data, longer = [[0, 1], [2], [0, 0]], _CATEGORIES

    def cases() -> Iterator[Case]:
        for pair, sampler, posterior in _settings(run, data):
            true = sum(_joint(pair, longer).values()) / sum(_joint(pair, data).values())
            stated = sum(p * sampler.next_observation(s, 2, 1) for s, p in posterior.items())
            exact = hx.Mixture(pair.model(), _KERNEL).exact_posterior(data)
            yield str(pair), stated, true
            yield f"the library, {pair}", exact.predictive(1, group=2), true

    return equal(
        "the posterior mean of the conditional predictive, against a ratio of evidences", cases()
    )


def _predictive_by_atoms(run: Run) -> Evidence:
    """The estimator's mean: over the states, the next customer's seat, and its dish's atom."""
    data, longer = [[0, 1], [2], [0, 0]], _CATEGORIES

    def kernel(y: int, atom: Sequence[F]) -> F:
        return atom[y]

    def marginal(values: Sequence[int]) -> Any:
        return sum(p * math.prod(atom[y] for y in values) for atom, p in _THREE_ATOMS.items())

    def cases() -> Iterator[Case]:
        for pair, sampler, posterior in _settings(run, data, marginal):
            after, before = (sum(_joint(pair, x, marginal).values()) for x in (longer, data))
            stated = sum(
                p * chance * kernel(1, atom)
                for state, p in posterior.items()
                for atom, chance in sampler.next_atom(state, 2, _THREE_ATOMS, kernel)
            )
            yield str(pair), stated, after / before

    return equal("the estimator's mean, against a ratio of evidences", cases())


def _chain(run: Run, name: str) -> Evidence:
    mixture = hx.Mixture(as_meant("a", name).model, _NORMAL)
    fit = mixture.sample(_MEASUREMENTS, draws=run.pick(50_000, 1_000_000), rng=run.rng)
    report: Any = hx.validation.validate_chain(
        fit.clusters, mixture.exact_posterior(_MEASUREMENTS), alpha=FALSE_ALARM
    )
    detail = (
        f"p = {report.p_value:.2g} over {len(report.events)} events; furthest off is "
        f"{report.events[0].name}"
    )
    return Evidence(
        "statistical",
        f"{report.draws} sweeps on 7 normal observations, by batch means",
        report.passed,
        detail,
    )


CLAIMS = [
    Claim(
        "section-5-customers",
        "Section 5.1, step (i)",
        r"A customer's table and dish have the full conditional $\omega_c f_{d_c}(y)$, "
        r"$\nu\,\tilde\omega_d f_d(y)$ or $\nu\,\tilde\nu f_{new}(y)$.",
        [
            functools.partial(_conditional, step=Sampler.reseat, fixed=_apart_from_customer),
            _library_posterior,
        ],
    ),
    Claim(
        "section-5-tables",
        "Section 5.1, step (ii)",
        r"A table's dish has the full conditional $\tilde\omega_d f_d$ or $\tilde\nu f_{new}$, at "
        r"the table's observations.",
        [functools.partial(_conditional, step=Sampler.reserve, fixed=_apart_from_dish)],
    ),
    Claim(
        "section-5-predictive",
        "Section 5.2",
        "The predictive density is the posterior mean of the dishes' predictive densities, "
        "weighted by the seating rule.",
        [_predictive],
    ),
    Claim(
        "section-5-predictive-atoms",
        "Section 5.2",
        "The predictive density is also the mean of the kernel, at the sampled atom of a dish "
        "that is drawn by the seating rule.",
        [_predictive_by_atoms],
    ),
    *(
        Claim(
            f"section-5-chain-{name}",
            "Section 5.1",
            f"The sampler's draws follow the posterior, for the {name.upper()} of Table 1.",
            [functools.partial(_chain, name=name)],
        )
        for name in TABLE_3["a"]
    ),
]
