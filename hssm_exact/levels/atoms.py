"""Coalescence: blocks draw their values from a base measure, and those on one atom merge.

``H*(k | m)``, the chance of ``k`` distinct values in ``m`` draws (Corollary 1, Propositions 7
and 8), is the coefficient of ``t**k x**m / m!`` in ::

    exp(t s x) Π (1 + t (exp(a x) - 1))

over the atoms' masses ``a``, where ``s`` is the diffuse mass. The product is expanded atom by atom.
No term is negative, and none is left out.
"""

import math
from collections import Counter, defaultdict
from collections.abc import Iterator, Sequence
from functools import partial

from ..arithmetic.interface import Arithmetic, Kind, product
from ..arithmetic.row import Row
from ..guards import costs
from ..guards.budget import foresee
from ..guards.costs import Cost
from ..guards.number_types import Parameter, Value
from .level import Blocks, Level, Mixture
from .window import Window


class AtomLevel(Level):
    """The partition of independent draws from a base measure; its `parameters` are the masses."""

    def __init__(self, base: object, masses: Sequence[Parameter]) -> None:
        super().__init__(base, masses, Kind.of(*masses), len(masses) if sum(masses) == 1 else None)

    def eppf(self, ar: Arithmetic, block_sizes: Sequence[int]) -> Value:
        raise NotImplementedError("a partition under atoms is a sum for `Tied`")

    def mixtures(self, ar: Arithmetic, items: range, ks: range, width: float) -> Iterator[Mixture]:
        n, atoms = items[-1], len(self.parameters)
        width += ar.width(n, *self.parameters[:4])
        products = 3 + (atoms - 1) * min(atoms, ks[-1])
        multiplying = costs.numbers(products=products, held=12, width=4 * n * width)
        cost = max(multiplying, costs.numbers(steps=20 * products * n, width=width))
        yield cost, partial(self._mix, ar, ks[-1])

    def _mix(self, ar: Arithmetic, k_max: int, items: Window) -> Window:
        """``Σ_m P(M = m) H*(k | m)``."""
        length = items.last + 1

        def exponential(rate: Value) -> Row:
            return ar.running(rate / m for m in range(1, length))

        by_atoms_hit = [ar.row([1])]
        for mass in self.parameters:
            hit = exponential(ar.number(mass)).shifted(-1)
            raised = [row.convolve(hit, length).reduced() for row in by_atoms_hit[:k_max]]
            kept = [*by_atoms_hit[1:], ar.row([0])]
            by_atoms_hit[1:] = [a + b.shifted(1) for a, b in zip(kept, raised, strict=False)]
        scaled = items.from_zero() * ar.running_product((0, 1), range(1, length))
        diffuse = exponential(self.diffuse(ar)).head(k_max + 1)
        rows = (scaled.correlate(row, k_max + 1) * diffuse for row in by_atoms_hit)
        return Window(0, sum((row.shifted(hits) for hits, row in enumerate(rows)), ar.row([0])))

    def diffuse(self, ar: Arithmetic) -> Value:
        """The mass off the atoms. It is summed before it is lifted, so a zero is exact."""
        return ar.number(1 - sum(self.parameters))


class Tied(Level):
    """A level followed by ties through atoms: again an exchangeable partition."""

    def __init__(self, level: Level, atoms: AtomLevel) -> None:
        most = min(filter(None, (level.most_blocks, atoms.most_blocks)), default=None)
        parameters = (*level.parameters, *atoms.parameters)
        super().__init__(level.family, parameters, level.kind | atoms.kind, most)
        self.level, self.atoms = level, atoms

    def eppf(self, ar: Arithmetic, block_sizes: Sequence[int]) -> Value:
        """The probability of one partition of the values.

        An observed block either is a single latent block with a diffuse value, or has an atom to
        itself and is a union of any number of latent blocks, all of which drew that atom. The sum
        goes through the atoms, and remembers how many blocks of each size are still free.
        """
        foresee("a partition probability under atoms", self.price_eppf(block_sizes))
        counts = Counter(block_sizes)
        ways = {size: self.level.splits(ar, size) for size in counts}
        whole = {size: self.level.one_block(ar, size) for size in counts}
        states: dict[tuple[tuple[int, ...], Blocks], Value] = {(tuple(counts.values()), ()): 1}
        for atom in map(ar.number, self.atoms.parameters):
            after = defaultdict(int, states)
            for (free, latent), weight in states.items():
                for i, size in enumerate(counts):
                    if not free[i]:
                        continue
                    fewer = (*free[:i], free[i] - 1, *free[i + 1 :])
                    for blocks, split_weight in ways[size]:
                        key = fewer, tuple(sorted(latent + blocks))
                        after[key] += atom ** len(blocks) * weight * free[i] * split_weight
            states = after
        diffuse, n = self.atoms.diffuse(ar), sum(block_sizes)
        by_blocks: dict[Blocks, Value] = defaultdict(int)
        for (free, latent), weight in states.items():
            alone = [whole[s] for s, left in zip(counts, free, strict=True) for _ in range(left)]
            blocks = tuple(sorted(sum((block for block, _ in alone), latent)))
            by_blocks[blocks] += weight * product(diffuse * factor for _, factor in alone)
        return sum(weight * self.level.eppf_factor(ar, n, key) for key, weight in by_blocks.items())

    def price_eppf(self, block_sizes: Sequence[int]) -> Cost:
        counts, atoms = Counter(block_sizes), len(self.atoms.parameters)
        on_atoms = sorted(block_sizes, reverse=True)[:atoms]
        choices = math.prod(c + 1 for c in counts.values())
        free = min(choices, (len(counts) + 1) ** len(on_atoms), 1e99)
        ways = sum(map(self.level.about_how_many_splits, counts))
        latent = self.level.about_how_many_splits(sum(on_atoms))
        states = free * (ways + latent) + (atoms - 1) * free * latent * ways / 40
        summing = costs.calls(200 + 10 * states * (1 + sum(block_sizes) / 300))
        return summing + self.level.price_eppf(block_sizes) * latent
