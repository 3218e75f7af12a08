"""What a release promises, as plain data.

Run this file on a released commit to store its record and its pickles beside it:
``python tests/release/surface.py NAME``. test_release.py holds the code to every stored record.
"""

import contextlib
import hashlib
import inspect
import io
import json
import pickle
import sys
import tempfile
from fractions import Fraction
from pathlib import Path

import numpy as np
import sympy
import typer

import hssm_exact as hx
import proofs_check
from hssm_exact import cli
from proofs_check import cli as verify_cli
from proofs_check.claims import CLAIMS
from proofs_check.terms import rising

PY, DP = hx.PitmanYor(sigma="1/4", theta="29.9"), hx.Dirichlet(theta="3/2")
GN, NGG = hx.Gnedin(gamma=3, zeta=10), hx.GeneralizedGamma(sigma="1/2", beta=2)
FINITE = hx.FiniteMixture(sigma="-1/2", components={2: "1/3", 5: "2/3"})
POISSON = hx.FiniteMixture(sigma=-1, components=hx.ShiftedPoisson(rate=3))
MODEL = hx.HSSM(top=DP, bottom=PY)
SPIKED = hx.HSSM(top=GN, bottom=DP, base=hx.SpikeAndSlab("1/3"))
MIXTURE = hx.Mixture(MODEL, hx.GammaPoisson(shape=2, rate=3))
COUNTS = [[0, 1, 7], [6, 2]]
GAMMA_DP = hx.GammaDirichlet(shape=2, rate=4)
PER_GROUP = hx.HSSM(top=PY, bottom=[DP, GN])
DEEP = hx.HSSM(top=hx.PitmanYor(sigma="1/2", theta=2), bottom=MODEL)
TABLE = [[5, 2, 0, 1], [3, 0, 1, 0]]


def _chain():
    return MIXTURE.sample(COUNTS, draws=200, burn_in=10, rng=0)


def _probed():
    def mean(n):
        return sum(3 / (3 + m) for m in range(min(n, 40)))

    return hx.validation.probe("mean", mean, family="dp:theta=3", ranges={"n": (1, 100)}, rng=0)


def _returned():
    """Objects whose classes users meet only as results."""
    law, estimated = DP.num_clusters(4), MODEL.given(TABLE).estimate(200, rng=0)
    return {
        "estimates": estimated,
        "estimated law": estimated.num_tables(),
        "probe report": _probed(),
        "proof step": proofs_check.prove(lambda x: (x, x)).steps[0],
        "Gibbs family": NGG,
        "growth limit": MODEL.limit(),
        "count limit": GN.limit(),
        "exact posterior": MIXTURE.exact_posterior(COUNTS),
        "mixture fit": _chain(),
        "violation": hx.check_eppf(hx.Gibbs(sigma=0, weight=lambda n, k: 1)),
        "fit report": hx.validation.goodness_of_fit(DP.sample_num_clusters(4, size=99, rng=0), law),
    }


def _arguments(function):
    try:
        parameters = inspect.signature(function).parameters.values()
    except (TypeError, ValueError):
        return []
    return [
        [p.name, p.kind.name, "required" if p.default is p.empty else repr(p.default)]
        for p in parameters
        if p.name != "self" and not p.name.startswith("_")
    ]


def _members(label, cls, attributes=()):
    fields = getattr(cls, "__dataclass_fields__", ())
    for name in sorted({*dir(cls), *fields, *attributes}):
        member = getattr(cls, name, None)
        if not name.startswith("_") and not hasattr(ValueError, name):
            yield f"{label}.{name}", _arguments(member) if inspect.isroutine(member) else []


def names():
    """Each public name, with its arguments."""
    found = {}
    for module in (hx, hx.explore, hx.validation, proofs_check):
        for name in module.__all__:
            thing, label = getattr(module, name), f"{module.__name__}.{name}"
            # Users get these as results, and could not call them without private classes.
            made_for_users = name in ("CountLaw", "Given") or name.endswith("Report")
            found[label] = _arguments(thing) if callable(thing) and not made_for_users else []
            if inspect.isclass(thing):
                found.update(_members(label, thing))
    for label, thing in _returned().items():
        found.update(_members(label, type(thing), getattr(thing, "__dict__", ())))
    return found


def _options(command):
    return {
        spelling if spelling.startswith("-") else f"argument {place}": parameter.required
        for place, parameter in enumerate(
            sorted(command.params, key=lambda p: p.param_type_name != "argument")
        )
        for spelling in (*parameter.opts, *parameter.secondary_opts)
    }


def flags():
    """Each command's options and arguments, and whether they are required."""
    apps = []
    run, cli.run = cli.run, lambda app, *_, **__: apps.append(app)
    try:
        cli.main(list(cli.COMMANDS))
    finally:
        cli.run = run
    group = typer.main.get_command(apps[0])
    commands = {"hssm-exact": group, "hssm-verify": typer.main.get_command(verify_cli.app)}
    return {name: _options(command) for name, command in (commands | group.commands).items()}


def claims():
    return [claim.id for claim in CLAIMS]


def _typed(value):
    if isinstance(value, list | tuple | np.ndarray):
        return [type(value).__name__, *map(_typed, value)]
    if isinstance(value, float):
        return f"float {value:.10g}"
    kind = "sympy" if isinstance(value, sympy.Expr) else type(value).__name__
    return f"{kind} {value}"


def results():
    """The type and the text of results, in each precision."""
    calls = {
        "stirling": lambda p: hx.stirling(7, 3, sigma="1/3", precision=p),
        "stirling_row": lambda p: hx.stirling_row(3, sigma="1/3", precision=p),
        "eppf": lambda p: GN.eppf([3, 1], precision=p),
        "tied eppf": lambda p: PY.eppf([2, 1], base=hx.Atoms(["1/2", "1/5"]), precision=p),
        "shape": lambda p: FINITE.shape_probability([2, 2], precision=p),
        "weight": lambda p: PY.weight(5, 2, precision=p),
        "predictive": lambda p: PY.predictive([2, 1], precision=p),
        "pmf": lambda p: SPIKED.num_clusters([3, 2], precision=p).pmf([0, 2]),
        "sf": lambda p: MODEL.num_clusters([3, 2], group=0, precision=p).sf(1),
        "ppf": lambda p: MODEL.num_tables([3, 2], precision=p).ppf("1/3"),
        "var": lambda p: MODEL.num_shared([3, 2], precision=p).var(),
        "support": lambda p: FINITE.num_clusters(9, precision=p).support(),
        "partition": lambda p: SPIKED.partition_probability([[2, 1], [0, 2]], precision=p),
        "count limit": lambda p: GN.limit(precision=p).mean(),
        "posterior": lambda p: MIXTURE.exact_posterior(COUNTS, precision=p).num_clusters().mean(),
    }
    irrational = {
        "logpmf": lambda p: DP.num_clusters(5, precision=p).logpmf(2),
        "std": lambda p: DP.num_clusters(5, precision=p).std(),
        "generalized gamma": lambda p: NGG.num_clusters(5, precision=p).mean(),
        "poisson": lambda p: POISSON.eppf([2, 1], precision=p),
        "growth limit": lambda p: MODEL.limit(["1/3", "2/3"]).scale(100, precision=p),
        "mittag-leffler": lambda p: hx.MittagLeffler(sigma="1/3", theta=2).cdf(3, precision=p),
    }
    found = {
        f"{name}, {precision}": _typed(call(precision))
        for group, extra in ((calls, ["exact"]), (irrational, []))
        for name, call in group.items()
        for precision in (None, 12, "float64", *extra)
    }
    estimate = hx.Gibbs(sigma=0, weight=lambda n, k: 1 / (1, 1, 2, 6)[n]).eppf([2, 1])
    calibrated = hx.calibrate(lambda theta: hx.Dirichlet(theta=theta), 20, mean=5)
    return found | {
        "symbolic": _typed(hx.Dirichlet(theta=sympy.Symbol("t")).num_clusters(3).pmf(2)),
        "estimate": _typed(estimate),
        "calibrate": _typed(calibrated.parameters["theta"]),
    }


def _rounded(value, digits):
    """Floats to so many digits, which is fewer than their stated errors allow."""
    if isinstance(value, dict):
        return {name: _rounded(item, digits) for name, item in value.items()}
    if isinstance(value, list | tuple | np.ndarray):
        return [_rounded(item, digits) for item in value]
    return f"float {value:.{digits}g}" if isinstance(value, float) else _typed(value)


def trees_and_data():
    """Results of deeper trees, and of laws given data."""
    seen, deep = MODEL.given(TABLE), DEEP.given([[[2, 0], [0, 1]], [[1, 1]]])
    calls = {
        "per group": lambda p: PER_GROUP.num_clusters([3, 2], precision=p).pmf([1, 3]),
        "deep": lambda p: DEEP.num_clusters([[2, 1], [3]], group=(0,), precision=p).mean(),
        "deep partition": lambda p: DEEP.partition_probability([[[2, 1]], [[0, 1]]], precision=p),
        "shape": lambda p: MODEL.shape_probability(TABLE, precision=p),
        "likelihood": lambda p: seen.likelihood(precision=p),
        "tables": lambda p: seen.num_tables(0, precision=p).var(),
        "predictive": lambda p: seen.predictive(1, precision=p),
        "forecast": lambda p: seen.num_new_clusters([2, 0, 3], precision=p).sf([0, 2]),
        "interval": lambda p: seen.num_new_clusters([9, 9], precision=p).interval("0.9"),
        "deep forecast": lambda p: deep.num_new_clusters([[1, 0], [2]], precision=p).mean(),
        "histogram": lambda p: PY.given(frequencies={1: 3, 4: 2}).likelihood(precision=p),
        "shifted stirling": lambda p: hx.stirling(6, 2, sigma="1/3", shift=2, precision=p),
    }
    irrational = {
        "log-likelihood": lambda p: seen.log_likelihood(precision=p),
        "gamma-dp": lambda p: GAMMA_DP.num_clusters(5, precision=p).mean(),
        "entropy": lambda p: PER_GROUP.num_clusters([3, 2], precision=p).entropy(),
    }
    return {
        f"{name}, {precision}": _rounded(call(precision), 7)
        for group, extra in ((calls, ["exact"]), (irrational, []))
        for name, call in group.items()
        for precision in (None, 12, "float64", *extra)
    }


def _inferred(content, options):
    with tempfile.TemporaryDirectory() as folder, contextlib.redirect_stdout(io.StringIO()) as out:
        path = Path(folder, "counts.csv")
        path.write_text(content)
        status = cli.main(["infer", str(path), "--json", *options.split()])
    found = json.loads(out.getvalue())
    kept = ("groups", "clusters", "customers", "parameters", "log_likelihood", "mean_tables")
    forecast = {name: found[name] for name in ("further_customers", "new_clusters")}
    return _rounded({"status": status} | {name: found[name] for name in kept} | forecast, 4)


def tools():
    """What fits, probes, proofs and ``infer`` find; neither their wording nor their paths."""
    sizes, table = [14, 5, 2, 1, 1, 1, 1, 1, 1], [[30, 4, 0, 1], [12, 0, 7, 0]]
    fit = hx.maximum_likelihood(lambda s, t: hx.PitmanYor(sigma=s, theta=t), sizes)
    two = hx.maximum_likelihood(lambda t: hx.HSSM(top=DP, bottom=hx.Dirichlet(theta=t)), table)
    probed = _probed()
    proofs = [
        proofs_check.prove(lambda n, x: (x**n / x, x ** (n - 1)), "1 <= n"),
        proofs_check.prove(lambda n, x: (rising(x, n + 1), x * rising(x, n)), "0 <= n"),
        proofs_check.prove(lambda n: (int(n == 40), 0), "0 <= n"),
        proofs_check.prove_gibbs(lambda n, k, theta: theta**k / rising(theta, n), sigma=0),
    ]
    identity = hx.explore.check_identity(lambda x: (x**2, x))
    fixed = "--top py:sigma=1/4,theta=3 --bottom dp:theta=2"
    return {
        "flat fit": _rounded([fit.parameters, fit.log_likelihood, fit.on_boundary], 4),
        "its errors": _rounded(fit.errors, 2),
        "fit": _rounded([two.parameters, two.log_likelihood, two.estimated], 4),
        "probe": [probed.passed, probed.smallest["n"], probed.worst["n"], probed.safe],
        "proofs": [[proof.passed, list(proof.poles), len(proof.steps)] for proof in proofs],
        "identity": [identity.holds, str(identity.difference)],
        "wide": _inferred("site,a,b,c\nn,30,4,0\ns,12,0,7\n", "--top dp:theta=2 --bottom dp"),
        "transposed": _inferred(",n,s\na,30,12\nb,4,0\nc,0,7\n", f"--transpose {fixed}"),
        "long": _inferred(
            "g,c,n\nn,a,3\nn,b,4\ns,a,2\n", f"--group g --cluster c --count n {fixed}"
        ),
        "pooled": _inferred("site,a,b\nn,60,16\ns,40,0\n", "--family dp --further 50"),
    }


def tree_draws():
    """Digests of seeded draws from deeper trees, and from a family with a prior on theta."""
    found = {"gamma-dp": _digest(GAMMA_DP.sample(9, size=70, rng=1))}
    for name, model, sizes in (("per group", PER_GROUP, [4, 3]), ("deep", DEEP, [[4, 0], [3]])):
        drawn = model.sample(sizes, size=150, rng=7)
        counted = model.sample_num_clusters(sizes, size=150, rng=7)
        found[name] = _digest(drawn.tables, drawn.dishes, drawn.clusters, counted)
    return found


def _digest(*arrays):
    described = [(a.shape, a.dtype.name, [f"{x:.10g}" for x in a.ravel()]) for a in arrays]
    return hashlib.sha256(repr(described).encode()).hexdigest()[:16]


def draws():
    """Digests of seeded draws."""
    custom = hx.CustomEPPF(lambda sizes: (DP.eppf(sizes) + GN.eppf(sizes)) / 2)
    models = {
        "plain": MODEL,
        "spiked": SPIKED,
        "tabled": hx.HSSM(top=NGG, bottom=FINITE),
        "by shapes": hx.HSSM(top=custom, bottom=custom),
    }
    found = {}
    for name, model in models.items():
        drawn = model.sample([4, 0, 3], size=150, rng=7)
        counted = [model.sample_num_clusters([4, 3], group=g, size=150, rng=7) for g in (None, 1)]
        found[name] = _digest(drawn.tables, drawn.dishes, drawn.clusters, *counted)
    base = hx.Atoms(["1/2", "1/4"])
    for name, family in {"py": PY, "gnedin": GN, "ngg": NGG, "poisson": POISSON}.items():
        labels = family.sample(9, size=70, base=base, rng=1)
        found[name] = _digest(labels, family.sample_num_clusters(9, size=70, rng=1))
    limits = {
        "growth": hx.HSSM(top=PY, bottom=hx.PitmanYor(sigma="1/2", theta="-1/4")),
        "finite top": hx.HSSM(top=POISSON, bottom=DP),
        "finite bottom": hx.HSSM(top=PY, bottom=GN),
    }
    for name, model in limits.items():
        found[name] = _digest(model.limit(["1/3", "2/3"]).sample(40, rng=2))
    return found | {
        "many chunks": _digest(MODEL.sample_num_clusters([900, 700], size=1000, rng=3)),
        "mittag-leffler": _digest(hx.MittagLeffler(sigma="1/3", theta=2).sample(40, rng=4)),
        "chain": _digest(_chain().clusters),
    }


def to_pickle():
    """Objects as users store them, after some use. Functions are pickled by name.

    New ones go last, since an earlier release has the start of this list.
    """
    theta = sympy.Symbol("theta", positive=True)
    stored = [PY, DP, GN, NGG, FINITE, POISSON, MODEL, SPIKED, MIXTURE]
    stored += [
        hx.PitmanYor(sigma=-2, theta=6),
        hx.Dirichlet(theta=theta),
        hx.FiniteMixture(sigma=-2, components=hx.ShiftedNegativeBinomial(r=2, p="1/3")),
        hx.Gibbs(sigma=0, weight=Fraction),
        hx.CustomEPPF(PY.eppf),
        hx.HSSM(top=FINITE, bottom=NGG, base=hx.Atoms(["1/2", "1/4"])),
        hx.MittagLeffler(sigma="1/3", theta=2),
        hx.Ball("3.1412", "3.1418"),
        PY.eppf([3, 2], precision=40),
        DP.num_clusters(10**6, precision=12).pmf(10**6),
        GAMMA_DP,
        PER_GROUP,
        DEEP,
        hx.Estimate(27.18813, 0.0412),
    ]
    return stored


def behaviour(thing):
    """What a stored object must still show and compute."""
    if isinstance(thing, hx.Ball):
        value = thing * 3
    elif isinstance(thing, hx.Estimate):
        value = _rounded(thing.interval(), 7)
    elif isinstance(thing, hx.Mixture):
        value = thing.exact_posterior(COUNTS).num_clusters().mean()
    elif isinstance(thing, hx.HSSM):
        value = thing.num_clusters([[2], [2]] if thing == DEEP else [2, 2]).mean()
    elif isinstance(thing, hx.MittagLeffler):
        value = thing.moment(2)
    else:
        value = thing.eppf([2, 1])
    return f"{thing!r}: {value}"


#: A record has those of these that existed at its release, and each must stay as it is.
PINNED = (results, draws, trees_and_data, tree_draws, tools)

if __name__ == "__main__":
    stem = Path(__file__).with_name(sys.argv[1])
    record = {part.__name__: part() for part in (names, flags, claims, *PINNED)}
    objects = to_pickle()
    record["pickles"] = [behaviour(thing) for thing in objects]
    lines = (
        f'"{part}": ' + json.dumps(found, ensure_ascii=False).replace(']], "', ']],\n"')
        for part, found in record.items()
    )
    stem.with_suffix(".json").write_text("{" + ",\n".join(lines) + "}\n", encoding="utf-8")
    stem.with_suffix(".pickle").write_bytes(pickle.dumps(objects))
