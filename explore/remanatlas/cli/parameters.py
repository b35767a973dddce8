"""The model on the command line: a spec, and a flag for each parameter."""

from argparse import SUPPRESS, Action, ArgumentParser, Namespace
from dataclasses import replace
from typing import Any

from ..errors import InputError
from ..schema.dimensions import MEMBERS
from ..schema.features import KEYS_BY_FEATURE
from ..schema.keys import MEANINGS, MEMBER_KEYS, kind_of
from ..schema.parameters import SYMBOLS
from ..spec.keys import accepted_keys, full_names, missing_keys, override
from ..spec.toml_specs import Spec, bundled_studies, read_spec

FORMS = dict(choose="NAME=LOW:HIGH, repeated", define="NAME=VALUE, repeated", periods="a count or a file")
FORMS |= dict(
    uncertain="NAME=DISTRIBUTION, repeated", variants="NAME.KEY=VALUE, repeated; none removes a key"
)
FORMS |= dict.fromkeys(("labels", "units"), "NAME=TEXT, repeated")
# Each of these flags adds an entry to a table.
EXAMPLES = dict(
    define="cv=0.3",
    uncertain="'supply=lognorm(0.25, scale=160)'",
    variants="bare.holding_cost=none",
    labels="gain=Gain",
    units="gain=EUR",
)
FORMS |= dict.fromkeys(MEMBERS, "a CSV, TSV or xlsx file")
SPEC_HELP = f"a TOML file, or a bundled study: {', '.join(bundled_studies())}"


class _Parameter(Action):
    """Keeps parameters in the order typed, which is the order of a cube's dimensions."""

    def __call__(self, parser: Any, namespace: Any, value: Any, option_string: Any = None) -> None:
        namespace.parameters = [*namespace.parameters, (self.dest, value)]


def add_parameters(parser: ArgumentParser, spec_help: str, note: str = "") -> None:
    """Add the argument SPEC, and a flag for each key under its name and its symbols."""
    parser.add_argument("spec", nargs="?", metavar="SPEC", help=spec_help)
    parser.set_defaults(parameters=[])
    parser.usage = "%(prog)s [SPEC] [options] [parameters]"
    parser.add_argument("--verbose", action="store_true", help="tell all that was read from files")
    parser.add_argument_group(
        "parameters",
        f"Flags give parameters, or override those of SPEC. Each may be a formula over others.\n"
        f"--demand and --quality take SciPy's names too, as 'weibull_min(0.8, scale=40)'.\n{note}".strip(),
    )
    for feature, names in KEYS_BY_FEATURE.items():
        group = parser.add_argument_group(feature)
        for name in names:
            _add_flag(group, name)


def _add_flag(group: Any, name: str) -> None:
    meaning = f"{FORMS[name]}: {MEANINGS[name]}" if name in FORMS else MEANINGS[name]
    flags = [name, *(symbol for symbol, meant in SYMBOLS.items() if meant == name)]
    spellings = [f"--{flag.replace('_', '-')}" for flag in flags]
    alone: Any = dict(nargs="?", const="true") if name == "demand_forecast" else {}
    group.add_argument(*spellings, dest=name, action=_Parameter, metavar="X", help=meaning, **alone)
    if underscored := [f"--{flag}" for flag in flags if "_" in flag]:
        group.add_argument(*underscored, dest=name, action=_Parameter, help=SUPPRESS, **alone)


def spec_of(options: Namespace, fallback: str | None = None) -> Spec:
    """The spec with the flags applied. The fallback serves where there is none and the flags fall short."""
    from ..spec.choosing import bounds_of

    chosen = ",".join(text for key, text in options.parameters if key == "choose")
    flags = full_names(_with_tables([flag for flag in options.parameters if flag[0] != "choose"]))
    flags |= {"choose": chosen} if chosen else {}
    # Data and weights may be typed in place, with commas, and not only named as a file or a column.
    for key, value in flags.items():
        is_list = isinstance(value, str) and (
            _is_list_of_numbers(value) or (key == "quality_data" and "," in value and "." not in value)
        )
        if key.endswith(("_data", "_weights")) and is_list:
            flags[key] = value.split(",") if "," in value or key.endswith("_data") else value
    spec = read_spec(options.spec) if options.spec else Spec()
    if (
        fallback
        and not options.spec
        and flags.keys().isdisjoint(MEMBER_KEYS)
        and missing_keys(bounds_of(flags) | flags)
    ):
        spec = read_spec(fallback)
        merged = override(spec.parameters, flags)
        if any((kind := kind_of(key)) and key not in accepted_keys(kind, merged) for key in flags):
            spec = Spec()  # The flags describe another model, so what they lack is missing.
    return replace(spec, parameters=override(spec.parameters, flags))


def _is_list_of_numbers(text: str) -> bool:
    try:
        return bool([float(part) for part in text.split(",")])
    except ValueError:
        return False


def _with_tables(flags: list[tuple[str, str]]) -> list[tuple[str, Any]]:
    """The flags with every --define gathered into one table, where the first stands; and likewise its kin."""
    gathered: list[tuple[str, Any]] = []
    tables: dict[str, dict[str, Any]] = {}
    for key, text in flags:
        if key not in EXAMPLES:
            gathered.append((key, text))
            continue
        if key not in tables:
            gathered.append((key, tables.setdefault(key, {})))
        name, sign, value = map(str.strip, text.partition("="))
        table = tables[key]
        *path, name = name.split(".") if key == "variants" else [name]
        for step in path:
            table = table.setdefault(step, {}) if isinstance(table, dict) else table
        if not (sign and isinstance(table, dict)) or name in table or (key == "variants" and not path):
            form = "NAME.KEY=VALUE" if key == "variants" else "NAME=VALUE"
            raise InputError(
                f"Cannot take --{key} {text!r}. Write {form}, as in {EXAMPLES[key]}, each name once."
            )
        table[name] = None if path and value.lower() in ("none", "false") else value
    return gathered
