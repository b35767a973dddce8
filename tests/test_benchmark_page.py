"""The tables of the docs are those of a run's records."""

from pathlib import Path

import pytest

import measure
import page

ROOT = Path(__file__).parents[1]


@pytest.mark.parametrize(
    "seconds, words",
    [(4.26e-9, "4.3 ns"), (0.000999, "1.0 ms"), (0.132, "130 ms"), (27.4, "27 s"), (1234, "1,200 s")],
)
def test_a_time_has_two_digits(seconds, words):
    assert measure.in_time(seconds) == words


@pytest.mark.parametrize("name", ["README.md", "docs/performance.md"])
def test_a_run_replaces_every_marked_table_and_nothing_else(name, tmp_path, monkeypatch):
    monkeypatch.setattr(page, "LIBRARIES", ["numpy"])
    records = [
        dict(title=title, times={"remanatlas": 40, rival: 500}, unit="ns")
        for title, rival in page.HEADLINES.items()
    ]
    for table in "models", "commands", "scaling", "pairs":
        records += [dict(table=table, headings=["Work", "Time"], rows=[[row, "1 s"]]) for row in "ab"]
    before = (ROOT / name).read_text("utf-8")
    (copy := tmp_path / "page.md").write_text(before, "utf-8")
    page.write_into(copy, page.texts_of(records))
    after = copy.read_text("utf-8")
    assert page.MARKED.sub("", after) == page.MARKED.sub("", before)
    assert page.cpu() in after
    if name == "README.md":
        assert "| A point of the paper's case | 40 ns | 12 × faster than NumPy |" in after
    else:
        assert "| A point of the paper's case | 40 ns | NumPy: 12 |" in after
        assert after.count("| Work | Time |\n|---|---|\n| a | 1 s |\n| b | 1 s |\n") == 4
