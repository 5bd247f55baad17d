import math

import pytest

from evoplastic.common.text import table_text


def test_text_is_set_to_the_left_and_numbers_to_the_right():
    rows = [["a", 1, 0.123456, "x"], ["longer", 100, None, ""], ["b", 20, math.nan, ""]]
    assert table_text(["name", "n", "score", "note"], rows).splitlines() == [
        "name      n   score  note",
        "a         1  0.1235  x",
        "longer  100       -",
        "b        20       -",
    ]


def test_a_table_may_lack_rows_or_a_header():
    assert table_text(["name", "score"], []) == "name  score"
    assert table_text(["", ""], [["ok", "first"], ["", "second"]]) == "ok  first\n    second"


def test_a_name_stays_text():
    name = "[bold]a[/] :smile: \x1b[31m\n\tb"
    shown = "[bold]a[/] :smile: ?[31m??b"
    assert table_text([name], [[name]]).splitlines() == [shown, shown]


def test_wide_characters_keep_the_columns_aligned():
    assert table_text(["a", "n"], [["迷路", 1], ["maze", 2]]) == "a     n\n迷路  1\nmaze  2"


@pytest.mark.parametrize("terminal", ["dumb", "xterm-256color"])
def test_a_narrow_terminal_neither_cuts_nor_wraps_a_cell(terminal, monkeypatch):
    for name, value in {"COLUMNS": "20", "TERM": terminal, "FORCE_COLOR": "1"}.items():
        monkeypatch.setenv(name, value)
    name = " ".join(["word"] * 100)
    _, row = table_text(["name", "score"], [[name, 123456.75]]).splitlines()
    assert row == f"{name}  123456.8"
