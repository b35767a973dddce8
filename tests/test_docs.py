"""The README and the manual: their examples, run as a reader would, and what they claim to list."""

import inspect
import re
import shlex
import shutil
from operator import attrgetter
from pathlib import Path

import pytest

import remanatlas as ra
import write_reference
from remanatlas.schema.families import FAMILIES
from remanatlas.schema.keys import KEYS
from remanatlas.schema.results import RESULTS
from remanatlas.spec.toml_specs import bundled_studies

TOP = Path(__file__).parents[1]
PAGES = {
    path.relative_to(TOP).as_posix(): path.read_text("utf-8")
    for path in (TOP / "README.md", *sorted((TOP / "docs").rglob("*.md")))
}
BLOCK = re.compile(r"^```(python|console|toml|csv)\n(.*?)^```", re.MULTILINE | re.DOTALL)


def run_command(cli, command, shown):
    """Each line that the page shows must be printed. Three dots stand for any text."""
    command, _, target = command.partition(" > ") if "--spec" in command else (command, "", "")
    program, *arguments = shlex.split(command)
    if program == "cp":
        shutil.copytree(*arguments[1:])
        return
    assert program == "remanatlas"
    done = cli(*arguments)
    assert done.status == 0, done.err
    if target:
        Path(target).write_text(done.out, "utf-8")
    for line in shown:
        pattern = ".*".join(map(re.escape, " ".join(line.split()).split("...")))
        assert re.search(pattern, " ".join((done.err + done.out).split())), line


def save_spec(code):
    """A first line says which file a spec is, or is added to. Any other spec is a whole study."""
    if named := re.match(r"# (Add to )?(\S+\.toml)\n", code):
        with open(named[2], "a" if named[1] else "w", encoding="utf-8") as file:
            file.write(code)
    else:
        Path("study.toml").write_text(code, "utf-8")
        assert ra.Sweep.from_file("study.toml").to_xarray().profit.notnull().all()


@pytest.mark.slow
@pytest.mark.parametrize("name", [name for name, text in PAGES.items() if BLOCK.search(text)])
def test_examples(name, cli, capsys):
    shutil.copytree(TOP / "data", "data")
    names = {}
    for language, code in BLOCK.findall(PAGES[name]):
        if language == "python":
            exec(code, names)
            printed = capsys.readouterr().out.splitlines()
            assert printed == re.findall(r"^print\(.*  # (.*)", code, re.MULTILINE)
        elif language == "console":
            for step in re.split(r"(?m)^\$ ", code)[1:]:
                command, *shown = step.splitlines()
                run_command(cli, command, shown)
        elif language == "toml":
            save_spec(code)
        else:
            Path("cases.csv").write_text(code)


def headings_of(name):
    return re.findall(r"(?m)^#+ (.+)", PAGES[name])


@pytest.mark.parametrize("name", PAGES)
def test_links_lead_somewhere(name):
    for link, anchor in re.findall(r"(?:\]\(|src=\")(?!https?:)([^)#\"]*)#?([^)\"]*)", PAGES[name]):
        target = ((TOP / name).parent / link).resolve() if link else TOP / name
        assert target.exists(), link
        if anchor:
            headings = headings_of(target.resolve().relative_to(TOP.resolve()).as_posix())
            assert anchor in [re.sub(r"[^\w -]", "", x.lower()).replace(" ", "-") for x in headings], link


def test_the_source_cites_pages_and_headings_that_exist():
    cited = set()
    for path in [*(TOP / "explore").rglob("*.py"), *(TOP / "kernels").rglob("*.py")]:
        text = " ".join(path.read_text("utf-8").split())
        cited |= {*re.findall(r'(docs/[\w/-]+\.md)(?:[^."]*? under "([^"]+)")?', text)}
    assert len(cited) > 20
    assert [(page, x) for page, x in cited if page not in PAGES or x not in ("", *headings_of(page))] == []


def test_the_reference_is_that_of_the_code():
    for name, texts in write_reference.texts_by_page().items():
        page = write_reference.REFERENCE / name
        assert page.read_text("utf-8") == write_reference.filled(page, texts), "Run make docs."


def test_the_reference_lacks_no_name():
    options = [family for families in FAMILIES.values() for family in families]
    for page, names in ("parameters", [*KEYS, *options]), ("results", RESULTS):
        assert [name for name in names if f"| `{name}` |" not in PAGES[f"docs/reference/{page}.md"]] == []
    methods = [
        f"{kind.__name__}.{name}"
        for kind in (ra.Sweep, ra.Plan)
        for name in vars(kind)
        if not name.startswith("_")
    ]
    assert {*ra.__all__, *methods} <= {*headings_of("docs/reference/python.md")}


def test_the_gallery_has_every_bundled_study():
    shown = re.findall(r"(?s)### (\S+).*?\(images/gallery/(.+?)\.png\)", PAGES["docs/gallery.md"])
    assert sorted(shown) == sorted((name, name) for name in bundled_studies())


def test_the_place_on_the_universal_map():
    assert ra.solve(p=250, c=400, m=25, N=4000, D=3000).scenario == 3


def test_the_classes_that_users_meet_are_public():
    with pytest.raises(ra.InputError, match="Missing") as refusal:
        ra.solve(price=1)
    assert isinstance(refusal.value, ValueError) and issubclass(ra.RunError, RuntimeError)
    assert isinstance(ra.solve(p=10, c=5, N=30, m=5, D=20), ra.Plan)


@pytest.mark.parametrize("name", sorted({*write_reference.PUBLIC_NAMES} - {*write_reference.NEVER_CALLED}))
def test_a_docstring_tells_each_argument_and_what_comes_back(name):
    function = attrgetter(name)(ra)
    signature, text = inspect.signature(function), inspect.getdoc(function)
    told = re.findall(r"\w+", " ".join(re.findall(r"(?m)^([\w, *]+?)(?: : .*)?\n    ", text)))
    assert [
        p.name for p in signature.parameters.values() if _is_listed(p) and p.name not in ("self", *told)
    ] == []
    assert ("Returns\n-------" in text) == (signature.return_annotation is not None)


def _is_listed(parameter):
    is_key = parameter.name in KEYS and parameter.kind == parameter.KEYWORD_ONLY
    return parameter.name != "self" and not is_key
