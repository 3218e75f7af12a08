"""Programs and files that worked with a release still work."""

import functools
import json
import pickle
from pathlib import Path

import pytest

import surface

RECORDS = sorted(Path(__file__).parent.glob("*.json"))
POSITIONAL = ("POSITIONAL_ONLY", "POSITIONAL_OR_KEYWORD")


@pytest.fixture(params=RECORDS, ids=lambda path: path.stem)
def released(request):
    record = json.loads(request.param.read_text(encoding="utf-8"))
    return record | {"stored": request.param.with_suffix(".pickle").read_bytes()}


def breaks(before, now):
    """The arguments for which a call that was valid would fail, or change its meaning."""
    known = {name: (place, kind, default) for place, (name, kind, default) in enumerate(now)}
    for place, (name, kind, default) in enumerate(before):
        new_place, new_kind, new_default = known.pop(name, (None, None, None))
        moved = kind in POSITIONAL and (new_place, new_kind) != (place, kind)
        if new_kind is None or moved or default not in ("required", new_default):
            yield name
    yield from (
        name
        for name, (_, kind, default) in known.items()
        if default == "required" and "VAR" not in kind
    )


def test_a_changed_signature_is_noticed():
    n, size = ["n", "POSITIONAL_OR_KEYWORD", "required"], ["size", "KEYWORD_ONLY", "1"]
    extra = ["extra", "POSITIONAL_OR_KEYWORD", "0"]
    broken = functools.partial(breaks, [n, size])
    assert not list(broken([n, extra, size]))
    assert list(broken([extra, n, size])) == ["n"]
    assert list(broken([n, ["size", "KEYWORD_ONLY", "2"]])) == list(broken([n])) == ["size"]
    assert list(broken([n, size, ["more", "KEYWORD_ONLY", "required"]])) == ["more"]


def test_names_and_arguments(released):
    now = surface.names()
    assert not released["names"].keys() - now.keys()
    changed = {name: list(breaks(old, now[name])) for name, old in released["names"].items() if old}
    assert not {name: arguments for name, arguments in changed.items() if arguments}


def test_flags(released):
    now = surface.flags()
    for command, options in released["flags"].items():
        assert options.keys() <= now[command].keys(), command
        assert all(options.get(name) for name, needed in now[command].items() if needed), command


def test_claim_ids(released):
    assert set(released["claims"]) <= set(surface.claims())


@pytest.mark.parametrize("part", surface.PINNED, ids=lambda part: part.__name__)
def test_results_their_types_and_seeded_draws(part):
    records = [json.loads(path.read_text(encoding="utf-8")) for path in RECORDS]
    pinned, now = [record[part.__name__] for record in records if part.__name__ in record], part()
    assert pinned
    for before in pinned:
        assert now == before


def test_pickles(released):
    stored = pickle.loads(released["stored"])
    assert [surface.behaviour(thing) for thing in stored] == released["pickles"]
    for thing, fresh in zip(stored, surface.to_pickle()[: len(stored)], strict=True):
        if not isinstance(thing, surface.hx.Ball | surface.hx.CustomEPPF):
            assert thing == fresh and hash(thing) == hash(fresh)
