"""`Mixture`: a prior on the partition, and a kernel for the observations."""

from collections.abc import Callable, Hashable
from dataclasses import dataclass

from ..arithmetic.precision import Precision
from ..guards.arguments import read_integer, require, show
from ..guards.budget import limit_memory
from ..guards.clock import RAISING_THE_LIMIT, Stopped, request
from ..guards.errors import InputError, UndecidedError
from ..guards.seeds import Seed
from ..models.described import Described
from ..models.family import Family
from ..models.hssm import HSSM
from ..models.model import Model
from ..sampling.streams import Streams, read_threads
from .chains import Chains, Sampler
from .data import Data
from .defaults import KernelText
from .exact import ExactPosterior
from .fit import Fit
from .kernels import Kernel


@dataclass(frozen=True, repr=False)
class Mixture(Described):
    """A model for observations that fall into clusters, which groups may share.

    ``model`` is the prior on how the observations are partitioned. Each cluster then draws an atom,
    such as a mean and a variance, and its observations follow ``kernel`` given that atom.

    Parameters
    ----------
    model
        An `HSSM` of two levels with a diffuse base, whose bottom may list a family for each group.
        Or a flat family, which treats all observations alike, whatever their groups.
    kernel
        One of the four kernels, or its name: ``"normal"``, ``"known-variance:variance=1"``,
        ``"poisson"`` or ``"categorical"``. A name may fix hyperparameters, as ``"normal:shape=3"``
        does. The others are set from the data, and a result's ``kernel`` shows them.

    Notes
    -----
    The methods take their ``data`` in any of these forms.

    - A list of groups of observations, or a mapping from names to groups. Results number the
      observations group after group.
    - A pandas DataFrame, with the columns named by ``group=`` and ``value=``; or a groupby, such as
      ``frame.groupby("site")["length"]``. Results keep the order of the rows, without those that
      lack a value or a group. The groups are in the order of the groupby, which sorts their names.
    - Under a flat family, also one list or Series of observations, or a frame with ``value=``.

    Examples
    --------
    >>> import hssm_exact as hx
    >>> prior = hx.HSSM(top=hx.Dirichlet(theta=1), bottom=hx.Dirichlet(theta=1))
    >>> mixture = Mixture(prior, hx.DirichletCategorical(alpha=[1, 1]))
    >>> mixture.exact_posterior([[0], [0]]).coclustering()[0, 1]
    mpq(4,7)
    >>> fit = mixture.sample([[0], [0]], draws=20_000, rng=0)
    >>> bool(abs(fit.coclustering()[0, 1] - 4 / 7) < 0.01)
    True
    """

    model: Model
    kernel: Kernel | str = "normal"

    def __post_init__(self) -> None:
        if not isinstance(self.model, HSSM | Family):
            raise InputError(f"model must be an HSSM or a family, got {show(self.model)}")
        if isinstance(self.model, HSSM):
            self.model._two_levels("mixtures")
            if self.model.base is not None:
                raise InputError(
                    f"a mixture needs a diffuse base, without atoms; got {self.model.base}"
                )
        if isinstance(self.kernel, str):
            KernelText.read(self.kernel)
        elif not isinstance(self.kernel, Kernel):
            raise InputError(
                "kernel must be NormalInverseGamma, NormalKnownVariance, DirichletCategorical, "
                f"GammaPoisson or a name such as 'normal', got {show(self.kernel)}"
            )

    def __repr__(self) -> str:
        return f"Mixture(model={self.model!r}, kernel={self.kernel!r})"

    def _observed(self, data: object, group: Hashable, value: Hashable) -> tuple[Kernel, Data]:
        given = Data.read(data, group, value, flat=isinstance(self.model, Family))
        bottom = self.model.bottom if isinstance(self.model, HSSM) else None
        if isinstance(bottom, tuple) and len(bottom) != len(given.names):
            raise InputError(
                f"the bottom lists {len(bottom)} families, one for each group, but the data's "
                f"groups are {show(list(given.names))}"
            )
        kernel = self.kernel
        kernel = KernelText.read(kernel).suited_to(given) if isinstance(kernel, str) else kernel
        return kernel, given.exactly(kernel._observation)

    def exact_posterior(
        self,
        data: object,
        *,
        group: Hashable = None,
        value: Hashable = None,
        precision: Precision = None,
    ) -> ExactPosterior:
        """The posterior given up to 11 observations, summed over all their partitions.

        A partition's weight is its prior probability (Proposition 5) times the marginal likelihood
        of each of its clusters.

        Parameters
        ----------
        data, group, value
            The observations, and for a data frame the names of its two columns; see `Mixture`.
        precision
            ``"exact"``, ``"float64"`` or a number of certified digits. By default results are
            rational where they can be, and certified otherwise.

        Examples
        --------
        >>> import hssm_exact as hx
        >>> mixture = Mixture(hx.Dirichlet(theta=1), "categorical")
        >>> print(mixture.exact_posterior(["a", "b"]).num_clusters().pmf(2))
        3/5
        """
        return ExactPosterior(self.model, *self._observed(data, group, value), precision)

    def sample(
        self,
        data: object,
        *,
        group: Hashable = None,
        value: Hashable = None,
        draws: int = 1000,
        burn_in: int = 1000,
        thin: int = 1,
        chains: int = 2,
        until_agreed: bool = True,
        rng: Seed = None,
        workers: int | None = None,
        progress: Callable[[int, int], None] | None = None,
    ) -> Fit:
        """Draw partitions from the posterior with the Gibbs sampler of the paper's Section 5.1.

        A sweep reseats each observation given all others, and then chooses each table's cluster
        again. The atoms are integrated out. The sampler is compiled if every family is Gibbs.

        Parameters
        ----------
        data, group, value
            The observations, and for a data frame the names of its two columns; see `Mixture`.
        draws, burn_in, thin
            Each chain makes ``burn_in`` sweeps, then keeps ``draws``, one in every ``thin``.
        chains
            How many independent chains to run.
        until_agreed
            While the chains disagree, discard their draws, double ``thin`` and run on. If the
            `budget` ends first, raise `UndecidedError`. Turn it off only to study the sampler.
        rng, workers
            The seed, which alone determines the draws, and the number of threads.
        progress
            Called now and then with the numbers of sweeps done and in all.

        Examples
        --------
        >>> import hssm_exact as hx
        >>> sites = [hx.Dirichlet(theta=1), hx.PitmanYor(sigma="1/4", theta=2)]
        >>> mixture = Mixture(hx.HSSM(top=hx.Dirichlet(theta=1), bottom=sites))
        >>> mixture.sample({"a": [1.2, 0.9, 7.5], "b": [8.1, 7.7]}, rng=0).clusters.shape
        (2, 1000, 5)
        """
        kernel, observed = self._observed(data, group, value)
        shape = read_integer(chains, "chains", least=1), read_integer(draws, "draws", least=1)
        burn_in = read_integer(burn_in, "burn_in")
        thin = read_integer(thin, "thin", least=1)
        sweeps, n = burn_in + shape[1] * thin, len(observed.values)
        require(sweeps <= 10**12, "burn_in + draws * thin", sweeps, "at most 10**12")
        copies = 2 if observed.order is None else 5  # of the labels, in two orders
        limit_memory(
            f"{shape[0]} chains of {shape[1]} draws over {n} observations",
            4 * copies * n * shape[0] * shape[1],
            "keep fewer draws, with a larger thin",
        )
        sampler = Sampler.of(self.model, kernel, observed)
        running = Chains(sampler, shape[0], Streams.seeded(rng), read_threads(workers), progress)

        def run(burn_in: int, thin: int) -> Fit:
            return Fit(kernel, observed, sampler, *running.run(shape[1], burn_in, thin), thin)

        fit = run(burn_in, thin)  # the run that was asked for has no time limit
        with request():
            while until_agreed and (fault := fit._disagreement()):
                sweeps = running.done // shape[0]
                try:
                    thin *= 2  # all that went before is the burn-in of a run that is twice as long
                    fit = run(0, thin)
                except Stopped:
                    raise UndecidedError(
                        f"the chains still disagree after {sweeps} sweeps each: "
                        f"{fault}; {RAISING_THE_LIMIT}"
                    ) from None
        return fit
