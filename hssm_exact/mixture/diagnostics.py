"""Rank-normalised split R-hat and bulk effective sample size (Vehtari et al., 2021)."""

import math

import numpy as np


def _split(chains: np.ndarray) -> np.ndarray:
    half = chains.shape[1] // 2
    return np.concatenate([chains[:, :half], chains[:, -half:]]).astype(float)


def _normal_scores(chains: np.ndarray) -> np.ndarray:
    from scipy.stats import norm, rankdata

    return norm.ppf((rankdata(chains).reshape(chains.shape) - 3 / 8) / (chains.size + 1 / 4))


def _variances(chains: np.ndarray) -> tuple[float, float]:
    """Within the chains, and pooled with the variance between them."""
    n, within = chains.shape[1], chains.var(axis=1, ddof=1).mean()
    return within, within * (n - 1) / n + chains.mean(axis=1).var(ddof=1)


def r_hat(chains: np.ndarray) -> float:
    """Near 1 if the chains, a row each, agree; 1 if all draws are equal."""
    halves, ratios = _split(chains), []
    for values in (halves, np.abs(halves - np.median(halves))):
        if np.ptp(values) > 0:
            within, pooled = _variances(_normal_scores(values))
            ratios.append(math.sqrt(pooled / within) if within > 1e-20 else math.inf)
    return max(ratios, default=1.0)


def effective_size(chains: np.ndarray) -> float:
    """How many independent draws the chains are worth; all of them if all are equal."""
    halves = _split(chains)
    if np.ptp(halves) == 0:
        return float(chains.size)
    scores = _normal_scores(halves)
    n, (within, pooled) = scores.shape[1], _variances(scores)
    spectrum = np.abs(np.fft.rfft(scores - scores.mean(axis=1, keepdims=True), 2 * n)) ** 2
    correlations = 1 - (within - np.fft.irfft(spectrum)[:, :n].mean(axis=0) / n) / pooled
    correlations[0] = 1
    # Geyer: the sums of neighbouring pairs are positive and decreasing, until noise takes over.
    pairs = correlations[: n - n % 2].reshape(-1, 2).sum(axis=1)
    time = 2 * np.minimum.accumulate(pairs).clip(min=0).sum() - 1
    return float(scores.size / max(time, 1 / math.log10(scores.size)))
