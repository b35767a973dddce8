"""Fill the marked places of docs/reference from the declarations, the flags and the docstrings."""

import inspect
import re
import textwrap
from argparse import SUPPRESS, ArgumentParser
from collections.abc import Iterable, Sequence
from operator import attrgetter
from pathlib import Path

from numpydoc.docscrape import NumpyDocString

import remanatlas as ra
from remanatlas.cli.commands import COMMANDS
from remanatlas.schema.dimensions import MEMBERS, REFUSALS
from remanatlas.schema.families import FAMILIES
from remanatlas.schema.features import KEYS_BY_FEATURE
from remanatlas.schema.keys import KEYS, MEANINGS
from remanatlas.schema.parameters import PARAMETERS, SYMBOLS
from remanatlas.schema.results import RESULTS, Result, topic_of

REFERENCE = Path(__file__).with_name("reference")
MARKED = re.compile(r"(<!-- make docs: (.+?) -->\n).*?(<!-- end -->)", re.DOTALL)
PUBLIC_NAMES = (
    *("solve", "Plan", "Plan.explain", "Plan.report", "Plan.gain", "Plan.to_xarray"),
    *("backtest", "stability", "fit_acquisition"),
    *("Sweep", "Sweep.from_file", "Sweep.to_xarray", "Sweep.to_zarr", "open_atlas"),
    *("strategy_map", "curves", "boundaries", "sensitivity", "rules", "InputError", "RunError"),
)
NEVER_CALLED = ("Plan", "InputError", "RunError")  # Users are given these, or catch them.
KEY_OF_DIMENSION = {dimension: key for key, dimension in MEMBERS.items()} | {"period": "periods"}


def table(headings: Sequence[str], rows: Iterable[Sequence[str]]) -> str:
    """A Markdown table, without the columns that are empty."""
    columns = [column for column in zip(headings, *rows, strict=True) if any(column[1:])]
    lines = [" | ".join(cell.replace("|", r"\|") for cell in row) for row in zip(*columns, strict=True)]
    lines.insert(1, " | ".join(["---"] * len(columns)))
    return "".join(f"| {line} |\n" for line in lines)


def as_code(names: Iterable[str]) -> str:
    return ", ".join(f"`{name}`" for name in names)


def parameters(keys: Sequence[str]) -> str:
    rows = []
    for key in keys:
        symbols = [symbol for symbol, meant in SYMBOLS.items() if meant == key]
        allowed = PARAMETERS[key].domain.words if key in PARAMETERS else ""
        rows.append([f"`{key}`", as_code(symbols), MEANINGS[key], allowed])
    return table(["Key", "Symbol", "Meaning", "Range"], rows)


def families(kind: str) -> str:
    rows = [[f"`{name}`", as_code(family.parameters) or "nothing"] for name, family in FAMILIES[kind].items()]
    return table([f"`{kind}`", "Needs"], rows)


def results(topic: str) -> str:
    rows = [
        [f"`{name}`", result.label, result.meaning, when_in_all(result)]
        for name, result in RESULTS.items()
        if topic_of(name) == topic
    ]
    return table(["Result", "In pictures", "Meaning", "In `all`"], rows)


def when_in_all(result: Result) -> str:
    if result.brought_by is None:
        return "always"
    if not result.brought_by:
        return "never"
    return f"with {as_code(KEY_OF_DIMENSION.get(name, name) for name in result.brought_by)}"


def refusals() -> str:
    rows = [[refusal.feature, ", ".join(refusal.others), refusal.reason] for refusal in REFUSALS]
    return table(["Refused", "With", "Because"], rows)


def command(name: str) -> str:
    """Its summary, its example, and its flags other than the parameters."""
    module = COMMANDS[name]
    parser = ArgumentParser(add_help=False)
    module.add_flags(parser)
    rows = []
    for action in sorted(parser._actions, key=lambda action: bool(action.option_strings)):
        if action.dest in KEYS or action.help == SUPPRESS:
            continue
        value = action.metavar or "/".join(action.choices or ()) or action.dest.upper()
        if action.nargs == 0:
            value = ""
        usage = f"{', '.join(action.option_strings)} {value}".strip()
        # The terminal's help spells out the lists that the manual has pages for.
        words = (action.help or "").replace(", ".join(RESULTS), "or any of the [results](results.md)")
        words = re.sub(r"a bundled study: [\w, -]*\w", "a [bundled study](../gallery.md)", words)
        rows.append([f"`{usage}`", words.replace("%%", "%")])
    summary = module.SUMMARY[0].upper() + module.SUMMARY[1:]
    example = f"```sh\nremanatlas {name} {module.EXAMPLE}\n```"
    return f"{summary}.\n\n{example}\n\n{table(['Argument', 'Meaning'], rows)}"


def signature(name: str) -> str:
    """The call, without types and without the keys that every model takes."""
    kept = []
    for parameter in inspect.signature(attrgetter(name)(ra)).parameters.values():
        is_key = parameter.name in KEYS and parameter.kind == parameter.KEYWORD_ONLY
        if parameter.name != "self" and not is_key:
            kept.append(parameter.replace(annotation=parameter.empty))
    call = f"{name}{inspect.Signature(kept)}".replace("'", '"')
    return textwrap.fill(call, 90, subsequent_indent="    ")


def documented(name: str) -> str:
    docstring = NumpyDocString(inspect.getdoc(attrgetter(name)(ra)))
    parts = [f"## {name}"]
    if name not in NEVER_CALLED:
        parts.append(f"```text\n{signature(name)}\n```")
    parts += ["\n".join(docstring["Summary"]), "\n".join(docstring["Extended Summary"])]
    if docstring["Parameters"]:
        rows = [[f"`{entry.name}`", entry.type, " ".join(entry.desc)] for entry in docstring["Parameters"]]
        parts.append(table(["Argument", "Type", "Meaning"], rows).strip())
    for section in "Returns", "Raises":
        parts += [f"**{section}** `{entry.type}`. {' '.join(entry.desc)}" for entry in docstring[section]]
    parts.append("\n".join(docstring["Notes"]))
    if examples := "\n".join(docstring["Examples"]):
        parts.append(f"```pycon\n{examples}\n```")
    return "\n\n".join(filter(None, parts)) + "\n"


def texts_by_page() -> dict[str, dict[str, str]]:
    """The text for each mark, by the name of its page."""
    of_features = {feature: parameters(keys) for feature, keys in KEYS_BY_FEATURE.items()}
    return {
        "parameters.md": of_features | {kind: families(kind) for kind in FAMILIES},
        "results.md": {topic: results(topic) for topic in map(topic_of, RESULTS)},
        "limits.md": {"refusals": refusals()},
        "commands.md": {name: command(name) for name in COMMANDS},
        "python.md": {"python": "\n".join(map(documented, PUBLIC_NAMES))},
    }


def filled(page: Path, texts: dict[str, str]) -> str:
    """The page with each text at its mark. Every text must have one."""
    before = page.read_text("utf-8")
    if unmatched := texts.keys() ^ {name for _, name, _ in MARKED.findall(before)}:
        raise SystemExit(f"{page} needs a mark for each text, and no other. See {sorted(unmatched)}.")
    return MARKED.sub(lambda mark: f"{mark[1]}\n{texts[mark[2]]}\n{mark[3]}", before)


if __name__ == "__main__":
    for name, texts in texts_by_page().items():
        (REFERENCE / name).write_text(filled(REFERENCE / name, texts), "utf-8")
