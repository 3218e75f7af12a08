"""The fast routes against the literal definitions, for every pair of families."""

import functools
import itertools
from fractions import Fraction as F

import pytest
from gmpy2 import mpq

import hssm_exact as hx
from proofs_check import enumeration, specimens


def users_gibbs():
    _, family, eppf = specimens.pitman_yor(F(2, 3), F(3))
    return specimens.Specimen(
        "a user's V", hx.Gibbs(sigma="2/3", weight=functools.cache(family.weight)), eppf
    )


FAMILIES = [*specimens.numeric(), users_gibbs()]
PAIRS = [specimens.Pair(*levels) for levels in itertools.product(FAMILIES, repeat=2)]
ALL_SIZES = list(specimens.franchises(7, groups=7))


@functools.cache
def least_form(rows):
    """The same for all orders of a matrix's rows and columns."""
    return min(
        tuple(sorted(zip(*order, strict=True))) for order in set(itertools.permutations(rows))
    )


@functools.cache
def representatives(sizes):
    """One partition for each matrix of counts, up to the order of groups and clusters."""
    found = {}
    for labels in enumeration.set_partitions(sum(sizes)):
        counts = enumeration.counts_of(labels, sizes)
        found.setdefault(least_form(tuple(sorted(counts))), (labels, counts))
    return list(found.values())


def quick(eppf):
    return functools.cache(lambda shape: mpq(eppf(shape)))


def test_there_is_a_representative_for_each_class_of_matrices():
    found = [sum(len(representatives(s)) for s in ALL_SIZES if sum(s) == n) for n in range(1, 8)]
    assert found == [1, 4, 10, 33, 91, 298, 910]


def check(model, law, sizes):
    for labels, counts in representatives(sizes):
        assert model.partition_probability(counts) == law[labels], counts
    places, parts = range(sum(sizes) + 1), functools.partial(enumeration.by_group, sizes=sizes)
    statistics = [
        (model.num_clusters(sizes), lambda labels: len(set(labels))),
        (
            model.num_clusters(sizes, group=len(sizes) - 1),
            lambda labels: len(set(parts(labels)[-1])),
        ),
    ]
    if len(sizes) == 2:
        statistics.append(
            (
                model.num_shared(sizes),
                lambda labels: len(set.intersection(*map(set, parts(labels)))),
            )
        )
    for fast, statistic in statistics:
        true = enumeration.image(law, statistic)
        assert fast.moment(2) == sum(k * k * p for k, p in true.items())
        assert fast.pmf(places).tolist() == [true[k] for k in places]


def a_third_at_once(i):
    """Each family still comes up as a top and as a bottom."""
    top, bottom = divmod(i, len(FAMILIES))
    return pytest.param(PAIRS[i], marks=[pytest.mark.long] if (top + bottom) % 3 else [])


@pytest.mark.parametrize("pair", [*map(a_third_at_once, range(len(PAIRS)))], ids=str)
def test_all_partitions_of_up_to_seven_customers(pair):
    model, eppfs = pair.model(), list(map(quick, pair.eppfs))
    for sizes in ALL_SIZES:
        check(model, enumeration.franchise(*eppfs, sizes), sizes)


@pytest.mark.parametrize(
    "atoms", [[F(1, 3)], [F(1, 4), F(1, 4)], [F(1, 2), F(1, 3), F(1, 6)], [F(1)]], ids=len
)
@pytest.mark.parametrize("pair", PAIRS[::5], ids=str)
def test_under_atoms(pair, atoms):
    for sizes in [(1,), (4,), (2, 3), (1, 1, 2)]:
        law = enumeration.with_ties(enumeration.franchise(*pair.eppfs, sizes), atoms)
        check(pair.model(hx.Atoms(atoms)), law, sizes)


@pytest.mark.parametrize("pair", PAIRS[::7], ids=str)
def test_tables_and_empty_groups(pair):
    model, seatings = pair.model(), enumeration.seatings(*pair.eppfs, (3, 0, 2))
    true = enumeration.image(seatings, lambda state: len(set(state[0])))
    assert model.num_tables([3, 0, 2]).pmf(range(6)).tolist() == [true[k] for k in range(6)]
    assert model.num_clusters([3, 0, 2]).mean() == model.num_clusters([3, 2]).mean()
    assert model.partition_probability([[2, 1], [0, 0], [0, 2]]) == model.partition_probability(
        [[2, 1], [0, 2]]
    )
    for nothing in (
        model.num_clusters([3, 0], group=1),
        model.num_clusters([0]),
        model.num_shared([3, 0]),
    ):
        assert (nothing.pmf(0), nothing.mean(), nothing.var(), nothing.ppf(0.5)) == (1, 0, 0, 0)
