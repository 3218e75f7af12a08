"""What the name of a row or a column says, and the questions that names raise.

A word decides in two cases: the first header cell may say what the rows are, and a sum that is
called a total is left out of a stated layout. Any other match only makes the reader ask.
"""

import re
import unicodedata
from collections.abc import Callable, Collection, Mapping, Sequence

from ..guards.arguments import show
from .cells import cleaned, column_key
from .notes import listed
from .options import Answer, Options
from .sheets import Sheet

_ID = "(id|no|nr|number|code|name)"


def _matching(pattern: str) -> Callable[[str], bool]:
    return lambda name: bool(re.fullmatch(pattern, column_key(name)))


is_group_word = _matching(
    f"(group|site|plot|sample|station|quadrat|location|population|document)s?{_ID}?"
)
is_cluster_word = _matching(
    f"(cluster|species|taxon|taxa|z?otu|asv|clone|clonotype|allele|word|term){_ID}?"
)
#: What R and pandas put above the numbers of the rows.
is_blank_name = _matching("|unnamed:0")

#: The first header cell of QIIME's tables, and of BIOM as text.
is_qiime = _matching("(z?otu|feature|asv)id|representativesequence")

is_total = re.compile(
    r"(grand|sub|row|col(umn)?)?[\W_]*(totals?([\W_].*)?|sums?|all)\W*", re.I
).fullmatch
_MISSING_CODE = re.compile(r"|None|(?!NA$)(?i:[-–—?.]+|n[/.]?a\.?|nan|null|missing|unknown|-999+)")
_IDS = re.compile(r"(?i:(.*[\W_])?(id|no|nr|number|code)\.?|index|name)|.*[a-z](ID|Id|No)")
_COVARIATE = re.compile(
    r"(?i:age|altitude|area|block|date|days?|depth|distance|effort|elevation|lat|latitude|length"
    r"|lon|longitude|month|numotus|ph|rep|replicate|richness|salinity|temp|temperature|time"
    r"|transect|treatment|week|weight|year)(?![a-z])"
)


def is_id_word(name: str) -> bool:
    """Whether a column of this name identifies the rows, as ``site`` and ``Haul No`` do."""
    return is_group_word(name) or is_cluster_word(name) or bool(_IDS.fullmatch(name))


def is_covariate_word(name: str, whole: bool = False) -> bool:
    """Whether the ``whole`` name, or else its first word, is that of a usual measurement."""
    return bool(_COVARIATE.fullmatch(name) if whole else _COVARIATE.match(name))


def _folded(name: str) -> str:
    """Without case, wide letters or a final full stop."""
    return unicodedata.normalize("NFKC", name).casefold().removesuffix(".")


def spellings(names: Collection[str], options: Options) -> dict[str, str]:
    """The one spelling of each name that is not ignored."""
    fold = _folded if options.ignore_case else str
    ignored = {fold(cleaned(name)) for name in options.ignore}
    first: dict[str, str] = {}
    return {
        name: first.setdefault(key, clean)
        for name in names
        if (key := fold(clean := cleaned(name))) not in ignored
    }


def check_names(
    sheet: Sheet, names: Collection[str], looks: Mapping[str, str], others: Sequence[Answer] = ()
) -> None:
    """Ask about names that may not be those of groups or clusters, or that may be one name.

    ``looks`` says of some names what else they may be. ``others`` are answers to offer first.
    """
    if sheet.options.as_is:
        return
    doubts = {name: looks[name] for name in names if name in looks}
    doubts |= dict.fromkeys(filter(is_total, names), "a total")
    doubts |= dict.fromkeys(filter(_MISSING_CODE.fullmatch, names), "a missing value")
    if doubts:
        causes = listed([f"{show(name)} may be {what}" for name, what in doubts.items()])
        raise sheet.error(None, causes, [*others, {"ignore": list(doubts)}, {"as_is": True}])
    first: dict[str, str] = {}
    for name in names:
        if (other := first.setdefault(_folded(name), name)) != name:
            cause = f"the names {show(other)} and {show(name)} may be one name"
            raise sheet.error(None, cause, [{"ignore_case": True}, {"as_is": True}])
