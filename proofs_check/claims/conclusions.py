"""What Section 6.1 concludes from Table 1. Each conclusion is held to the table as printed."""

import functools
import itertools
from collections.abc import Callable, Iterator, Sequence
from typing import Any

from ..claim import ERROR, REFUTED, Claim, Run
from ..evidence import Evidence
from ..settings import MEASURES, TABLE_1
from .findings import CLOSE, close, every

_CN, _CN_STAR, _SC, _MEDIAN, _VARIANCE = MEASURES
_ALL = tuple(TABLE_1["a"])
_GNEDIN = ("hgp", "hgdp", "hgpyp")


def _column(panel: str, measure: str) -> dict[str, float]:
    place = MEASURES.index(measure)
    return {name: float(cells.split()[place]) for name, cells in TABLE_1[panel].items()}


def _over_columns(
    panels: str,
    measures: Sequence[str],
    finding: Callable[[dict[str, float]], tuple[Any, str]],
    gist: str,
) -> Evidence:
    def findings() -> Iterator[tuple[Any, str]]:
        for measure, panel in itertools.product(measures, panels):
            true, text = finding(_column(panel, measure))
            yield true, f"in Table 1 ({panel}), {measure} {text}"

    return every(f"the printed {' and '.join(measures)}", findings(), "exact", gist)


def _similar(
    run: Run, panels: str, measures: Sequence[str], among: Sequence[str] = _ALL
) -> Evidence:
    def finding(column: dict[str, float]) -> tuple[Any, str]:
        low, high = (end(column[name] for name in among) for end in (min, max))
        return close(low, high), f"runs from {low:.3f} to {high:.3f}"

    return _over_columns(panels, measures, finding, "the models' errors are not similar")


def _smaller(
    run: Run, panels: str, measures: Sequence[str], ahead: Sequence[str], behind: Sequence[str] = ()
) -> Evidence:
    """Each model ``ahead`` against each model ``behind``, which are by default all the others."""

    def finding(column: dict[str, float]) -> tuple[Any, str]:
        worst = max(column[name] for name in ahead)
        best = min(column[name] for name in behind or set(column) - set(ahead))
        return worst < best, f"is at most {worst:g} against at least {best:g}"

    return _over_columns(panels, measures, finding, "the order is not as stated")


_PLACE = "Section 6.1"
_ORDER = "Read as an order among the printed means: the paper names no test of significance."
CLAIMS = [
    Claim(
        "section-6-1-similar-accuracy",
        _PLACE,
        "The seven models have similar co-clustering accuracy in both experiments.",
        [functools.partial(_similar, panels="ba", measures=(_CN_STAR, _CN))],
        CLOSE,
        REFUTED,
        "In the second experiment the models with a Gnedin top are similar, and so are the other "
        "four, which do better.",
        [
            functools.partial(_similar, panels="b", measures=(_CN, _CN_STAR), among=_GNEDIN),
            functools.partial(
                _similar,
                panels="b",
                measures=(_CN, _CN_STAR),
                among=[name for name in _ALL if name not in _GNEDIN],
            ),
            functools.partial(
                _smaller,
                panels="b",
                measures=(_CN, _CN_STAR),
                ahead=[name for name in _ALL if name not in _GNEDIN],
            ),
        ],
        kind=ERROR,
        witness="the models' errors are not similar: in Table 1 (b), CN* runs from 0.157 to 0.556",
        context="The authors qualify this two sentences later: two of the models do better.",
    ),
    Claim(
        "section-6-1-least-errors",
        _PLACE,
        "The HPYP and the HDPYP have the smallest co-clustering errors.",
        [
            functools.partial(
                _smaller, panels="ab", measures=(_CN, _CN_STAR), ahead=("hpyp", "hdpyp")
            )
        ],
        _ORDER,
    ),
    Claim(
        "section-6-1-scores",
        _PLACE,
        "The predictive scores are similar in the first experiment; in the second the HDPYP's is "
        "slightly the best.",
        [
            functools.partial(_similar, panels="ab", measures=(_SC,)),
            functools.partial(_smaller, panels="b", measures=(_SC,), ahead=("hdpyp",)),
        ],
        CLOSE,
    ),
    Claim(
        "section-6-1-numbers",
        _PLACE,
        "Under the HDPYP and the models with a Gnedin top, the posterior number of clusters is "
        "nearer the truth, and less dispersed.",
        [
            functools.partial(
                _smaller, panels="ab", measures=(_MEDIAN, _VARIANCE), ahead=("hdpyp", *_GNEDIN)
            )
        ],
        f"{_ORDER} Every median is above the true 3 or 11.",
    ),
    Claim(
        "section-6-1-pitman-yor",
        _PLACE,
        "A Pitman-Yor level, at the top or the bottom, may improve accuracy.",
        [
            functools.partial(
                _smaller,
                panels="ab",
                measures=(_CN, _CN_STAR, _SC),
                ahead=("hpyp", "hdpyp", "hpydp"),
                behind=("hdp",),
            )
        ],
        f"{_ORDER} The comparison is with the HDP.",
    ),
]
