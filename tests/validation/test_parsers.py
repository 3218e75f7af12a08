"""Any text for a model, a grid or a matrix gives a result or a clear refusal."""

import contextlib
import io

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import hssm_exact as hx
from hssm_exact.guards.nesting import nested_text, read_lists, read_matrix
from hssm_exact.validation import write_table
from hssm_exact.validation.quantities import grids
from hssm_exact.validation.tabulation.requests import Request

REFUSALS = hx.InputError, hx.TooLargeError


def made_of(words, most):
    return st.lists(st.sampled_from(words.split("~")), max_size=most).map("".join)


@pytest.mark.parametrize(
    "text",
    [
        "2 1/0 3",
        "2,1/0,3",
        "2 1|0 3",
        "2,1; 0,3",
        "[[2,1],[0,3]]",
        "[2 1; 0 3]",
        "((2, 1), (0, 3),)",
    ],
)
def test_spellings_of_a_matrix(text):
    assert read_matrix(text) == read_matrix(np.array([[2, 1], [0, 3]])) == ((2, 1), (0, 3))


@pytest.mark.parametrize("text", ["2 2 0/1 0 2", "[[2,2,0],[1,0,2]]", "2 2 0|1 0 2"])
def test_one_spelling_serves_every_command(command, text):
    model = "--top py:sigma=1/2,theta=1 --bottom py:sigma=1/3,theta=2"
    assert command(f"partition {model} --counts '{text}'")[1] == "12089/20995200\n"
    table = command(f"table partition {model} --grid 'counts={text}' --precision exact")[1]
    assert ",2 2 0|1 0 2,12089/20995200," in table


@settings(max_examples=300)
@given(made_of("[~]~(~)~0~1~13~ ~,~;~/~|~-~x~+~e", 10))
def test_lists_come_back_from_their_text(text):
    try:
        lists = read_lists(text, "sizes")
    except REFUSALS:
        return
    assert lists == read_lists(nested_text(lists), "sizes") and "," not in nested_text(lists)


NUMBERS = "0~1~2~-~.~/~e~ ~,~..~1e400~nan~x~[~]~|~½~٣"


@settings(max_examples=300)
@given(
    made_of("py~dp~gnedin~finite~negbin~:~sigma=~theta=~2=~ over ~[~]~;~=~" + NUMBERS, 7)
    | made_of(NUMBERS, 4).map("py:theta=1,sigma={}".format),
)
def test_any_model(family):
    with hx.budget(seconds=0.05), contextlib.suppress(*REFUSALS):
        write_table("mean", text := io.StringIO(), family=family, grid={"n": 2})
        assert text.getvalue().count("\n") == 2


@settings(max_examples=400)
@given(st.sampled_from(["bottom_theta", "spike", "sizes", "group", "k"]), made_of(NUMBERS, 6))
def test_any_grid_is_made_again_by_its_command(column, text):
    grid = {"bottom_theta": 1, "sizes": "2 2", column: text}
    try:
        request = Request.read("pmf", (None, "dp:theta=1", "dp"), grid, None, 30, "decimal", None)
    except REFUSALS:
        return
    again = Request.recorded(request.command())
    assert list(again.grid.blocks[0][column]) == list(request.grid.blocks[0][column])


@pytest.mark.parametrize("text", ["9000000x1/9000000x1", "[4000x2000x1] [4000x2000x1]"])
def test_lists_are_held_to_one_limit_together(text):
    with pytest.raises(hx.TooLargeError, match="at most 10000000 numbers"):
        read_lists(text, "sizes")


def test_a_grid_past_the_limit_is_refused_before_it_is_listed(command, monkeypatch):
    read, calls = grids.read_input, []
    monkeypatch.setattr(grids, "read_input", lambda *cell: calls.append(cell) or read(*cell))
    status, _, error = command("table mean --family dp --grid theta=1..10000000 --grid n=1..10")
    assert status == 2 and "more than 10000000 rows" in error and len(calls) < 100
