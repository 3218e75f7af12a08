"""Short names for families, and Hypothesis strategies over their domains."""

from fractions import Fraction as F

from hypothesis import strategies as st

import hssm_exact as hx


def PY(sigma, theta):
    return hx.PitmanYor(sigma=sigma, theta=theta)


def DP(theta):
    return hx.Dirichlet(theta=theta)


def GN(gamma, zeta):
    return hx.Gnedin(gamma=gamma, zeta=zeta)


def NGG(sigma, beta):
    return hx.GeneralizedGamma(sigma=sigma, beta=beta)


def poisson(rate, sigma=-1):
    return hx.FiniteMixture(sigma=sigma, components=hx.ShiftedPoisson(rate=rate))


def over(top, bottom, base=None):
    return hx.HSSM(top=top, bottom=bottom, base=base)


def fractions(text):
    return [F(item) for item in text.split()]


def has_digits(ball, text):
    """Whether all of the ball rounds to the decimal ``text``."""
    mantissa, _, exponent = text.partition("e")
    half = F(10) ** (int(exponent or 0) - len(mantissa.partition(".")[2])) / 2
    return F(text) - half <= ball.lower and ball.upper <= F(text) + half


def encloses(ball, true, digits):
    """Whether the ball holds the value, and is as narrow as was asked."""
    return true in ball and (ball.upper - ball.lower) * 10**digits <= abs(true)


TINY = F(1, 10**15)
positives = st.one_of(
    st.fractions(F(1, 20), 50, max_denominator=20), st.sampled_from([TINY, F(10**12)])
)
discounts = st.one_of(
    st.fractions(0, F(19, 20), max_denominator=20), st.sampled_from([TINY, 1 - TINY])
)
families = st.one_of(
    st.builds(lambda sigma, gap: PY(sigma, gap - sigma), discounts, positives),
    st.builds(lambda s, m: PY(-s, m * s), positives, st.integers(1, 30)),
    st.builds(DP, positives),
    st.builds(
        lambda g, gap: GN(g, g * g / 4 + gap), st.fractions(0, 20, max_denominator=4), positives
    ),
    st.builds(lambda a, b: GN(2 * a + b, a * (a + b)), st.integers(1, 9), st.integers(0, 9)),
    st.builds(
        lambda s, m: hx.FiniteMixture(sigma=-s, components={m: "1/3", 2 * m + 1: "2/3"}),
        positives,
        st.integers(1, 9),
    ),
)
bases = st.sampled_from(
    [None, None, hx.SpikeAndSlab("1/3"), hx.Atoms(["1/2", "1/4"]), hx.Atoms(["1/2", "1/3", "1/6"])]
)
