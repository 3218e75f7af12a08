from . import explore, validation
from .arithmetic.ball import Ball
from .arithmetic.showing import digits
from .combinatorics.stirling import stirling, stirling2, stirling_row
from .combinatorics.stirling_table import stirling_table
from .counts.count_law import CountLaw
from .fitting.calibration import Calibration, calibrate
from .fitting.forecast import Forecast
from .fitting.likelihood import LikelihoodFit, maximum_likelihood
from .fitting.posterior import posterior
from .guards.budget import budget
from .guards.errors import InputError, NotRationalError, TooLargeError, UndecidedError
from .inference.estimates.estimate import Estimate
from .inference.given import Given
from .inference.statistics.partition_law import PartitionLaw
from .mixture.kernels import (
    DirichletCategorical,
    GammaPoisson,
    NormalInverseGamma,
    NormalKnownVariance,
)
from .mixture.mixture import Mixture
from .models.axioms import check_eppf
from .models.base_measures import Atoms, SpikeAndSlab
from .models.components import ComponentLaw, ShiftedNegativeBinomial, ShiftedPoisson
from .models.custom import CustomEPPF, Gibbs
from .models.family import Family
from .models.finite_mixture import FiniteMixture
from .models.gamma_dirichlet import GammaDirichlet
from .models.generalized_gamma import GeneralizedGamma
from .models.gnedin import Gnedin
from .models.hssm import HSSM
from .models.mittag_leffler import MittagLeffler
from .models.pitman_yor import Dirichlet, PitmanYor
from .models.poisson_kingman import PoissonKingman
from .sampling.draws import Draws

__version__: str

__all__ = [
    "HSSM",
    "Atoms",
    "Ball",
    "Calibration",
    "ComponentLaw",
    "CountLaw",
    "CustomEPPF",
    "Dirichlet",
    "DirichletCategorical",
    "Draws",
    "Estimate",
    "Family",
    "FiniteMixture",
    "Forecast",
    "GammaDirichlet",
    "GammaPoisson",
    "GeneralizedGamma",
    "Gibbs",
    "Given",
    "Gnedin",
    "InputError",
    "LikelihoodFit",
    "MittagLeffler",
    "Mixture",
    "NormalInverseGamma",
    "NormalKnownVariance",
    "NotRationalError",
    "PartitionLaw",
    "PitmanYor",
    "PoissonKingman",
    "ShiftedNegativeBinomial",
    "ShiftedPoisson",
    "SpikeAndSlab",
    "TooLargeError",
    "UndecidedError",
    "budget",
    "calibrate",
    "check_eppf",
    "digits",
    "explore",
    "maximum_likelihood",
    "posterior",
    "stirling",
    "stirling2",
    "stirling_row",
    "stirling_table",
    "validation",
]
