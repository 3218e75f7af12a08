"""``hssm-exact infer``."""

import functools
import warnings
from collections.abc import Callable
from pathlib import Path
from typing import Annotated, Any, cast

from typer import Argument, Option

from ..files.options import Options
from ..files.text import printable
from ..fitting.domain import Domain
from ..fitting.likelihood import maximum_likelihood
from ..guards.arguments import read_rational, require
from ..guards.clock import request
from ..guards.errors import InputError, TooLargeError
from ..guards.nesting import Nested, read_lists
from ..inference.answers import DRAWS, Answers
from ..inference.observed import scaled_sizes
from ..models.hssm import HSSM
from ..models.model import Model
from ..models.names import ModelText
from ..partitions.table import Counts, read_counts
from . import options as o
from .findings import Findings
from .output import check_picture, print_json
from .reading import Data, read_data


def infer(
    file: Annotated[Path | None, Argument(help="A table of counts; - is standard input.")] = None,
    counts: Annotated[str | None, Option(help="Or the counts, such as 2,2,0/1,0,2.")] = None,
    transpose: Annotated[
        bool | None, Option(help="The rows are clusters; or with --no-transpose, groups.")
    ] = None,
    only: Annotated[
        list[str] | None, Option(help="The columns that hold counts: FIRST..LAST, or one.")
    ] = None,
    ignore: Annotated[
        list[str] | None, Option(help="Leave out a name, or the columns FIRST..LAST.")
    ] = None,
    group: Annotated[
        str | None, Option(help="The column that names each row's group; its rows add up.")
    ] = None,
    cluster: Annotated[str | None, Option(help="In a long table, the column of clusters.")] = None,
    count: Annotated[str | None, Option(help="Its column of counts, or a histogram's.")] = None,
    histogram: Annotated[
        bool | None, Option(help="The rows are sizes, and how many clusters have each.")
    ] = None,
    cutoff: Annotated[str | None, Option(help="In a mothur table, the label to read.")] = None,
    zero: Annotated[
        list[str] | None, Option(help="What the table writes for 0, such as - or ''.")
    ] = None,
    ignore_case: o.IgnoreCase = False,
    as_is: o.AsIs = False,
    header: o.Header = None,
    sheet: o.SheetName = None,
    encoding: o.Encoding = None,
    decimal: o.DecimalMark = None,
    family: o.FamilyText = None,
    top: o.Top = None,
    bottom: o.Bottom = None,
    tied: o.Tied = False,
    per_group: Annotated[
        bool, Option("--per-group", help="Fit the bottom's free parameters for each group.")
    ] = False,
    further: Annotated[
        str | None, Option(help="Further customers in each group; by default as many again.")
    ] = None,
    new_groups: Annotated[
        str | None, Option(help="Further customers in new groups, such as 25x430.")
    ] = None,
    confidence: Annotated[str, Option(help="The chance that an interval holds.")] = "0.95",
    precision: Annotated[
        str, Option(help="Of the log-likelihood: float64, or digits.")
    ] = "float64",
    draws: Annotated[int, Option(min=10, help="For estimates, where no sum is in reach.")] = DRAWS,
    seed: o.Seed = 0,
    jobs: o.Jobs = None,
    plot: Annotated[
        Path | None, Option(help="Save the accumulation curve and the abundances here.")
    ] = None,
    as_json: o.AsJson = False,
) -> None:
    """The likelihood of a table of counts, a fit of the parameters left out, and a forecast.

    QIIME, BIOM, mothur, Matrix Market, UCI and LDA-C files are known by their content. A plain
    table is read as it is if its first header cell says what the rows are, such as site or species.
    Otherwise the command stops, and prints a command for each likely reading. The model is dp over
    dp unless another is given. A flat family pools a file's groups. A fitted model is checked
    against the counts alone, which give the forecast if it fails.

    \b
    Examples:
      hssm-exact infer --counts 30,4,0,1/12,0,1,7 --top dp:theta=2 --bottom dp --new-groups 50
      hssm-exact infer data.csv --group site --cluster length --family dp:theta=1 --further 100
    """
    check_picture(plot, file)
    require(0 < read_rational(confidence, "confidence") < 1, "confidence", confidence, "in (0, 1)")
    named = (family, top, bottom) if family or top or bottom else (None, "dp", "dp")
    text, digits = o.model_text(*named), o.precision_from(precision)
    if digits == "exact":
        raise InputError("a logarithm is not rational: --precision takes float64 or digits")
    layout = Options(
        encoding=encoding,
        sheet=sheet,
        decimal=decimal,
        header=header,
        only=only or (),
        ignore=ignore or (),
        ignore_case=ignore_case,
        as_is=as_is,
        group=group,
        cluster=cluster,
        count=count,
        transpose=transpose,
        histogram=histogram,
        cutoff=cutoff,
        zero=zero or (),
    )
    data = _data(file, counts, layout, has_groups=bool(text.bottom))
    more = _further(data.counts, further, new_groups)
    _check_shapes(text, data.counts, more)
    if per_group:
        _check_per_group(text, tied, len(more) > len(data.counts.by_group))
    if not as_json:
        print(*map(printable, data.lines()), sep="\n", flush=True)  # a fit may take a minute
    # The results say what the warnings would.
    with warnings.catch_warnings(action="ignore", category=RuntimeWarning), request():
        fit = None
        if text.labels.keys() - text.fixed.keys():
            build, start = o.builder_from(text, tied, None), None
            if per_group:
                build, start = _per_group(text, build, len(data.counts.by_group))
            fit = maximum_likelihood(build, data.counts, start=start, rng=seed, workers=jobs)
        seen = (fit.model if fit else text.build({}))._given(data.counts)
        flat = isinstance(seen._observed.counts.sizes, int) and len(more) == 1
        answers = Answers(seen, draws, seed, jobs)
        findings = Findings(answers, fit, more[0] if flat else more, confidence, digits)
        if as_json:
            found = {**data.to_dict(), **findings.to_dict()}
            print_json({**found, "notes": [*data.notes, *findings.notes]})
        else:
            print(*map(printable, findings.lines()), sep="\n")
        if findings.is_empty:
            raise TooLargeError("every result is past a limit, or in doubt")
        if plot:
            findings.plot(plot, seed)


def _data(file: Path | None, counts: str | None, layout: Options, has_groups: bool) -> Data:
    """The counts of the file or of ``--counts``. A flat model pools a file's groups."""
    if file is None and counts is not None:
        unused = [] if layout == Options() else ["the options that describe a file are not used"]
        return Data(read_counts(read_lists(counts, "counts")), notes=unused)
    if file is None or counts is not None:
        raise InputError("give either a file or --counts")
    return read_data(file, layout, has_groups)


def _check_shapes(text: ModelText, counts: Counts, more: tuple[Nested, ...]) -> None:
    """Whether the data and the further customers suit the tree, which any families will tell."""

    def stand_in(node: ModelText) -> ModelText:
        if isinstance(node.bottom, ModelText):
            return ModelText("dp", {"theta": "1"}, stand_in(node.bottom))
        return ModelText("dp", {"theta": "1"}, tuple(map(stand_in, node.bottom)))

    try:
        observed = stand_in(text).build({})._given(counts)._observed
        observed.future(observed.read_further(more))
    except InputError as error:
        raise InputError(str(error).partition(", where it is")[0]) from None  # not the stand-in


def _check_per_group(text: ModelText, tied: bool, has_new_groups: bool) -> None:
    if not isinstance(text.bottom, ModelText) or text.bottom.bottom:
        raise InputError("--per-group needs two levels, with one family for --bottom")
    if not text.bottom.labels.keys() - text.bottom.fixed.keys():
        raise InputError("--per-group needs a --bottom that leaves out a parameter")
    if tied:
        raise InputError("give --per-group or --tied, not both")
    if has_new_groups:
        raise InputError("with --per-group a new group has no parameters, so it has no forecast")


def _per_group(
    text: ModelText, shared: Callable[..., Model], groups: int
) -> tuple[Callable[..., Model], dict[str, list[float]]]:
    """The model with a list for each free parameter of the bottom, and a start for those lists."""
    domain = Domain(shared, None)
    first = domain.named(domain.point(domain.anchor))
    start = {x: [value] * groups for x, value in first.items() if x.startswith("bottom_")}
    bottom = text.bottom
    assert isinstance(bottom, ModelText)

    @functools.wraps(shared)
    def build(**values: Any) -> Model:
        by_group = [{x: values[x][i] for x in start} for i in range(groups)]
        top = cast(HSSM, shared(**{**values, **by_group[0]})).top
        return HSSM(top=top, bottom=[bottom.build(x, None, "bottom_") for x in by_group])

    return build, start


def _further(data: Counts, further: str | None, new_groups: str | None) -> tuple[Nested, ...]:
    """An entry for each group seen, and then for each new one."""

    old = read_lists(scaled_sizes(data.sizes, 0) if new_groups else data.sizes, "sizes")
    if further:
        old = read_lists(further, "further")
    return old + (read_lists(new_groups, "new-groups") if new_groups else ())
