"""``hssm-exact fit``."""

import contextlib
import sys
from collections import Counter
from pathlib import Path
from typing import Annotated

from typer import Option

from ..files.notes import listed_lines
from ..files.options import Options
from ..files.text import printable
from ..files.writing import is_stream, replacing, suffix
from ..guards.errors import InputError, TooLargeError, cause_of
from ..mixture.clustering import DRAWS_COMPARED, Loss, read_loss
from ..mixture.fit import Fit
from ..mixture.mixture import Mixture
from ..mixture.observations import Observations, read_observations
from ..models.hssm import HSSM
from ..models.model import Model
from . import options as o
from .output import check_picture, picture, print_json, progress_bar

_KERNELS = (
    "normal[:mean=,kappa=,shape=,scale=], known-variance:variance=[,mean=,prior_variance=], "
    "poisson[:shape=,rate=] or categorical[:alpha=]. What is left out is set from the data."
)
_BOTTOM = "The family in each group; or 'A; B; C', one for each group in order of appearance."
_OUTPUT = "Write the file's rows here, as CSV or TSV, with each row's cluster in a last column."
_LOSS = "What that clustering minimises: vi (the variation of information) or binder."
_FEWEST_COMPARED = 20


def fit(
    file: Path,
    value: Annotated[str, Option(help="The column of observations.")],
    group: Annotated[str | None, Option(help="The column that names each row's group.")] = None,
    top: o.Top = None,
    bottom: Annotated[str | None, Option(help=_BOTTOM)] = None,
    family: o.FamilyText = None,
    kernel: Annotated[str, Option(help=_KERNELS)] = "normal",
    draws: Annotated[int, Option(min=4, help="Draws to keep in each chain.")] = 2000,
    burn_in: Annotated[int, Option(help="Sweeps to discard first.")] = 1000,
    thin: Annotated[
        int, Option(help="Keep one sweep in this many, or fewer while the chains disagree.")
    ] = 1,
    chains: Annotated[int, Option(help="How many chains.")] = 2,
    seed: o.Seed = 0,
    jobs: o.Jobs = None,
    ignore: Annotated[
        list[str] | None, Option(help="Leave out the rows of this group or category.")
    ] = None,
    ignore_case: o.IgnoreCase = False,
    as_is: o.AsIs = False,
    sheet: o.SheetName = None,
    encoding: o.Encoding = None,
    decimal: o.DecimalMark = None,
    output: Annotated[Path | None, Option("--output", "-o", help=_OUTPUT)] = None,
    loss: Annotated[str, Option(help=_LOSS)] = "vi",
    plot: Annotated[Path | None, Option(help="Save the posterior's pictures here.")] = None,
    as_json: o.AsJson = False,
) -> None:
    """Fit a mixture to grouped data by Gibbs sampling, and cluster its rows.

    \b
    Examples:
      hssm-exact fit data.csv --group site --value length --top dp:theta=1 --bottom dp:theta=1
      hssm-exact fit data.csv --value length --family dp:theta=1 -o labels.csv
    """
    check_picture(plot, file, output)
    _check_output(output)
    criterion = read_loss(loss)
    model = Mixture(o.model_from(family, top, bottom), kernel).model
    if isinstance(model, HSSM) and group is None:
        raise InputError("a hierarchy needs --group; for data without groups, give --family")
    options = Options(
        encoding=encoding,
        sheet=sheet,
        decimal=decimal,
        group=group,
        ignore=ignore or (),
        ignore_case=ignore_case,
        as_is=as_is,
    )
    with replacing(output) if output else contextlib.nullcontext() as labels:
        found = read_observations(file, value, kernel, options, keep_lines=bool(output))
        with progress_bar("sweeps") as progress:
            result = Mixture(model, found.kernel).sample(
                found.data,
                draws=draws,
                burn_in=burn_in,
                thin=thin,
                chains=chains,
                rng=seed,
                workers=jobs,
                progress=progress,
            )
        clusters = _clustering(result, criterion) if labels else []
        if labels:
            found.write(labels, clusters, "\t" if suffix(str(output)) == "tsv" else ",")
    shares_stdout = str(output) in ("-", "/dev/stdout")
    with contextlib.redirect_stdout(sys.stderr if shares_stdout else sys.stdout):
        _report(model, found, result, list(Counter(clusters).values()), as_json)
    if plot:
        _save_plots(result, plot)


def _check_output(output: Path | None) -> None:
    if output is None or is_stream(output):
        return
    if suffix(output) in ("json", "xlsx", "xls", "parquet", "npy"):
        raise InputError(f"the labels are written as CSV or TSV, so {output} would be misnamed")


def _clustering(result: Fit, loss: Loss, draws: int = DRAWS_COMPARED) -> list[int]:
    """From as many draws as the budget allows, so that a long run is not lost at its end."""
    try:
        labels = result.clustering(loss, draws=draws).tolist()
    except TooLargeError:
        if draws < _FEWEST_COMPARED:
            raise
        return _clustering(result, loss, draws // 2)
    if draws < DRAWS_COMPARED:
        print(f"warning: to fit the budget, the clustering uses {draws} draws", file=sys.stderr)
    return labels


def _report(
    model: Model, found: Observations, result: Fit, cluster_sizes: list[int], as_json: bool
) -> None:
    diagnostics = result.diagnostics()
    sizes = dict(zip(found.data.names, found.data.sizes, strict=True))
    if as_json:
        inputs = {"model": model, "kernel": found.kernel, "groups": sizes, "thin": result.thin}
        left_out = {"missing": len(found.missing), "missing_lines": found.missing}
        clustering = {"cluster_sizes": cluster_sizes} if cluster_sizes else {}
        print_json(
            {**inputs, **left_out, "notes": found.notes, "posterior": diagnostics, **clustering}
        )
    else:
        print(f"prior: {model}", printable(f"kernel: {found.kernel}"), f"groups: {sizes}", sep="\n")
        lines = f" ({listed_lines(found.missing)})" if found.missing else ""
        print(
            f"missing: {len(found.missing)} rows left out{lines}",
            *(f"note: {note}" for note in found.notes),
            result,
            sep="\n",
        )
        if cluster_sizes:
            print("rows in each cluster written:", ", ".join(map(str, cluster_sizes)))


def _save_plots(result: Fit, path: Path) -> None:
    """All the pictures that fit the budget."""
    from matplotlib.figure import Figure

    from ..mixture.plots import KINDS, height

    with picture(path, 2, 2) as axes:
        figure = axes[0].get_figure()
        assert isinstance(figure, Figure)
        figure.set_figheight(2 * height(result))
        for ax, kind in zip(axes, KINDS, strict=True):
            try:
                result.plot(ax, kind=kind)
            except TooLargeError as refusal:
                ax.remove()
                print(f"warning: the {kind} plot is left out: {cause_of(refusal)}", file=sys.stderr)
