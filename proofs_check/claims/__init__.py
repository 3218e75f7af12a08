"""Every claim, in the order of the paper."""

from ..claim import Claim
from . import (
    asymptotics,
    clustering,
    counts,
    experiments,
    finite_limits,
    partitions,
    posterior,
    prior_tables,
    processes,
    prose,
    sequences,
)

CLAIMS: list[Claim] = [
    *partitions.CLAIMS,
    *sequences.CLAIMS,
    *processes.FLAT,
    *clustering.DEFINITION,
    *processes.HIERARCHICAL,
    *clustering.CLAIMS,
    *counts.CLAIMS,
    *prose.ON_PRIORS,
    *asymptotics.GENERAL,
    *finite_limits.CLAIMS,
    *asymptotics.PITMAN_YOR,
    *prose.ON_ASYMPTOTICS,
    *posterior.CLAIMS,
    *experiments.CLAIMS,
    *prose.ON_EXPERIMENTS,
    *processes.APPENDIX,
    *clustering.APPENDIX,
    *prior_tables.CLAIMS,
]
