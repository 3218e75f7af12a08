"""Bounds on work that is shared or skipped, with so few bits that they show."""

import numpy as np
import pytest
from flint import arb
from gmpy2 import mpq

import hssm_exact as hx
from hssm_exact.arithmetic.certified import Balls
from hssm_exact.arithmetic.doubles import FLOATS, Doubles
from hssm_exact.arithmetic.workspace import working_precision
from hssm_exact.inference.forecast import new_tables
from hssm_exact.limits.mittag_leffler_density import _rounded_up
from hssm_exact.partitions.integral.cells import Cells
from hssm_exact.partitions.integral.shares import place_nodes

from shorthand import DP, PY, over
from truncating import Truncating


@pytest.mark.parametrize("counts, more", [([[40, 30]], [1]), ([[2, 1]], [25])])
def test_arrivals_account_for_all_the_mass(counts, more):
    seen = over(PY("2/5", 3), PY("1/3", 2)).given(counts)
    for depth in (5, 8, 12, 16):
        with working_precision(128):
            found = new_tables.arrivals(
                Truncating(128, 64, depth=depth), seen._latent, seen._observed.future(more)
            )
            kept = sum(m.row.total() * t.row.total() for m, t in found.parts)
            assert not kept + found.omitted < 1


def test_a_mixture_keeps_the_width_of_its_weights_and_rows():
    with working_precision(128):
        (row,) = FLOATS.mixtures([[arb(1, 1e-9)]], [Doubles.scaled(np.ones(1), 0, 1e7)])
        assert row[0].contains(1 + 2e-9)


def test_a_shared_series_is_made_at_or_above_its_point():
    assert all(mpq(k, 7) <= _rounded_up(mpq(k, 7), mpq(1, 2)) for k in range(1, 50))


def test_a_block_of_weights_from_a_few_nodes():
    family = hx.GammaDirichlet(shape="7/3", rate="2/5")
    ball = family._integrals(Balls(11, 1), 70, range(1, 65))[-1]
    with working_precision(128):
        assert ball.contains(family._weight(Balls(128, 64), 70, 64))


def test_twins_get_the_nodes_that_they_would_have_had():
    cells = Cells.of(
        over(DP(3), DP(4)).given([[9, 9, 9], [4, 4, 4]])._latent.counts, 1.0, [1.0, 1.0]
    )
    found, alone = (
        place_nodes(x, np.ones(2), np.full(3, 2.0), 30.0, True)
        for x in (cells, cells._replace(twins=np.arange(3)))
    )
    assert all(np.array_equal(a, b) for a, b in zip(found, alone, strict=True))
