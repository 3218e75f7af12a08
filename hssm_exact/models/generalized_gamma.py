"""The normalized generalized gamma family."""

from gmpy2 import mpq

from ..arithmetic.interface import Arithmetic, Kind
from ..arithmetic.row import Row
from ..guards.arguments import require
from ..guards.costs import Cost
from ..guards.number_types import ParameterField, Value
from ..levels.gibbs import GibbsLevel
from ..levels.pitman_yor import PitmanYorLevel
from ..limits.growth import UNBOUNDED, Limit, Power
from .described import by_keywords, named
from .gibbs_family import GibbsFamily
from .weights import generalized_gamma as gamma_weights


@named("ngg")
@by_keywords
class GeneralizedGamma(GibbsFamily):
    """The partition of the Lévy density ``θ y**(-1 - σ) exp(-τ y) / Γ(1 - σ)``.

    Parameters
    ----------
    sigma
        Strictly between 0 and 1; 1/2 gives the normalized inverse Gaussian.
    beta
        ``θ τ**σ / σ >= 0``; 0 gives the normalized stable family, whose laws are rational.

    Examples
    --------
    >>> GeneralizedGamma(sigma="1/2", beta=2).eppf([3, 2, 1], precision=20)
    Ball(0.0015692959201743029214)
    """

    sigma: ParameterField
    beta: ParameterField

    def __post_init__(self) -> None:
        sigma, beta = self._read("sigma", "beta", symbols=False)
        require(0 < sigma < 1, "sigma", sigma, "strictly between 0 and 1")
        require(beta >= 0, "beta", beta, "at least 0")

    @property
    def _kind(self) -> Kind:
        return Kind.IRRATIONAL if self.beta else Kind.RATIONAL

    @property
    def _level(self) -> GibbsLevel:
        return GibbsLevel(self) if self.beta else PitmanYorLevel(self, mpq(0))

    @property
    def _limit(self) -> Limit:
        return UNBOUNDED if self.beta else Power(self.sigma, mpq(0))

    def _weight(self, ar: Arithmetic, n: int, k: int) -> Value:
        return gamma_weights.weight(ar, self.sigma, self.beta, n, k)

    def _weights(self, ar: Arithmetic, n: int, k_max: int) -> Row:
        return gamma_weights.weights(ar, self.sigma, self.beta, n, k_max)

    def _price_weights(self, ar: Arithmetic, n: int, k_max: int) -> Cost:
        return gamma_weights.price(ar, self.sigma, self.beta, n, k_max)
