"""What the terminal shows: results in groups, warnings apart from notes, and flags by feature."""

import io
import json
import re

import pytest

from remanatlas.cli import main
from remanatlas.schema.features import KEYS_BY_FEATURE
from remanatlas.schema.keys import KEYS

CASE = [
    "solve",
    "--p",
    "10",
    "--c",
    "5",
    "--N",
    "30",
    "--m",
    "5",
    "--D",
    "20",
    "--currency",
    "EUR",
    "--define",
    "margin=profit/revenue",
]


def test_each_line_starts_with_a_name_and_its_value(capsys):
    assert main([*CASE, "--json"]) == 0
    exact = json.loads(capsys.readouterr().out)
    assert main(CASE) == 0
    groups = dict(group.split(":\n") for group in capsys.readouterr().out.strip().split("\n\n")[1:])
    assert [*groups] == [
        "Decisions",
        "Quantities",
        "Money",
        "Shares and chances",
        "Shadow prices",
        "Your own",
    ]
    lines = [line.split() for text in groups.values() for line in text.splitlines()]
    assert {name: float(value) for name, value, *_ in lines} == pytest.approx(exact, rel=1e-6)
    assert re.search(r"^effort +[\d.]+ +Buy-back offer \(EUR\)$", groups["Decisions"], re.MULTILINE)
    assert groups["Money"].startswith("profit ")


def test_named_results_keep_their_order(capsys):
    assert main([*CASE, "--variables", "profit,effort,sales"]) == 0
    assert [line.split()[0] for line in capsys.readouterr().out.splitlines()[-3:]] == [
        "profit",
        "effort",
        "sales",
    ]


@pytest.mark.parametrize("no_colour, mark", [("", "\x1b[1;33mWarning:\x1b[0m"), ("1", "Warning:")])
def test_warnings_come_last_and_stand_out(no_colour, mark, monkeypatch):
    screen = io.StringIO()
    screen.isatty = lambda: True
    monkeypatch.setattr("sys.stdout", screen)
    monkeypatch.setattr("sys.stderr", screen)
    monkeypatch.setenv("TERM", "xterm")
    monkeypatch.setenv("NO_COLOR", no_colour)
    assert main(["solve", "washing-machines-stock"]) == 0
    lines = screen.getvalue().splitlines()
    assert lines[-1].startswith(f"{mark} orders.csv: left out the week")
    assert "Read 51 weeks" in lines[0]
    assert "washing-machines/" not in screen.getvalue()


def test_a_warning_comes_before_the_error_that_it_may_explain(capsys):
    assert main(["solve", "washing-machines-stock", "--variables", "nothing"]) == 2
    assert [line.split()[0] for line in capsys.readouterr().err.splitlines()[-2:]] == [
        "Warning:",
        "remanatlas:",
    ]


@pytest.mark.parametrize("flags, notes", [([], 3), (["--verbose"], 15)])
def test_notes_on_files_are_few_unless_all_are_asked_for(flags, notes, capsys):
    assert main(["solve", "phone-refurbisher", "--json", "--variables", "profit", *flags]) == 0
    printed = capsys.readouterr().err
    assert printed.count(" Read ") == notes
    assert ("--verbose tells all" in printed) == (not flags)


def test_each_key_is_under_one_feature_in_the_help(capsys):
    assert sorted(key for keys in KEYS_BY_FEATURE.values() for key in keys) == sorted(KEYS)
    with pytest.raises(SystemExit):
        main(["solve", "--help"])
    assert re.search(r"\nStock and periods:\n  --holding-cost X", capsys.readouterr().out)
