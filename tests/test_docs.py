"""The examples in the README and the manual, run as a reader would."""

import inspect
import re
import shlex
from operator import attrgetter
from pathlib import Path

import pytest

import remanatlas as ra
from remanatlas.schema.families import FAMILIES
from remanatlas.schema.keys import KEYS
from remanatlas.schema.results import RESULTS

TOP = Path(__file__).parents[1]
PAGES = {path.name: path for path in (TOP / "README.md", *sorted((TOP / "docs").glob("*.md")))}
BLOCK = re.compile(r"^```(python|console|toml|csv)\n(.*?)^```", re.MULTILINE | re.DOTALL)


@pytest.mark.slow
@pytest.mark.parametrize(
    "name", [name for name, path in PAGES.items() if BLOCK.search(path.read_text("utf-8"))]
)
def test_examples(name, cli, capsys):
    names = {}
    for language, code in BLOCK.findall(PAGES[name].read_text("utf-8")):
        if language == "python":
            exec(code, names)
            assert capsys.readouterr().out.splitlines() == re.findall(
                r"^print\(.*  # (.*)", code, re.MULTILINE
            )
        elif language == "console":
            for line in code.splitlines():
                done = cli(*shlex.split(line.removeprefix("$ remanatlas ")))
                assert done.status == 0, done.err
        elif language == "toml":
            Path("study.toml").write_text(code)
            assert ra.Sweep.from_file("study.toml").to_xarray().profit.notnull().all()
        else:
            Path("cases.csv").write_text(code)


@pytest.mark.parametrize("name", PAGES)
def test_links_lead_somewhere(name):
    links = re.findall(r"\]\((?!https?:)([^)#]+)", PAGES[name].read_text("utf-8"))
    assert [link for link in links if not (PAGES[name].parent / link).exists()] == []


def test_every_name_is_documented():
    text = PAGES["parameters.md"].read_text("utf-8")
    options = (family for families in FAMILIES.values() for family in families)
    assert [name for name in (*KEYS, *RESULTS, *options) if f"`{name}`" not in text] == []


def test_the_place_on_the_universal_map():
    assert ra.solve(p=250, c=400, m=25, N=4000, D=3000).scenario == 3


CLASSES = "InputError", "RunError", "Plan"  # Users catch these or are given them, and do not call them.
CALLED = [
    *(name for name in ra.__all__ if name not in CLASSES),
    "Sweep.from_file",
    "Sweep.to_xarray",
    "Sweep.to_zarr",
]


def test_the_classes_that_users_meet_are_public():
    with pytest.raises(ra.InputError, match="Missing") as refusal:
        ra.solve(price=1)
    assert isinstance(refusal.value, ValueError) and issubclass(ra.RunError, RuntimeError)
    assert isinstance(ra.solve(p=10, c=5, N=30, m=5, D=20), ra.Plan)
    assert [name for name in CLASSES if f"`{name}`" not in PAGES["python.md"].read_text("utf-8")] == []


@pytest.mark.parametrize("name", [*CALLED, "Plan.explain", "Plan.report", "Plan.to_xarray"])
def test_a_docstring_tells_each_argument_and_what_comes_back(name):
    function = attrgetter(name)(ra)
    signature, text = inspect.signature(function), inspect.getdoc(function)
    told = re.findall(r"\w+", " ".join(re.findall(r"(?m)^([\w, *]+?)(?: : .*)?\n    ", text)))
    assert [
        p.name for p in signature.parameters.values() if _is_listed(p) and p.name not in ("self", *told)
    ] == []
    assert ("Returns\n-------" in text) == (signature.return_annotation is not None)


@pytest.mark.parametrize("name", CALLED)
def test_signatures_are_those_of_the_code(name):
    signature = inspect.signature(attrgetter(name)(ra))
    bare = [p.replace(annotation=p.empty) for p in signature.parameters.values() if _is_listed(p)]
    written = str(inspect.Signature(bare)).replace("'", '"')
    assert f"`{name}{written}`" in PAGES["python.md"].read_text("utf-8")


def _is_listed(parameter):
    is_key = parameter.name in KEYS and parameter.kind == parameter.KEYWORD_ONLY
    return parameter.name != "self" and not is_key
