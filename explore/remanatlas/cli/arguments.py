"""Turn parsed flags into what the library takes."""

from argparse import Namespace
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import replace
from typing import Any

from ..errors import InputError, RunError, require
from ..model.keys import family_of, full_names, missing_keys, override
from ..model.spec import Spec, read_spec
from ..model.vocabulary import KEYS, SYMBOLS, keys_of, kind_of

CONNECT_SECONDS = 10


def spec_of(options: Namespace, fallback: str | None = None) -> Spec:
    """The spec with the flags applied. The fallback serves where there is none and the flags fall short."""
    flags = full_names(options.parameters)
    for key, value in flags.items():
        if key.endswith(("_data", "_weights")) and _is_list_of_numbers(value):
            flags[key] = value.split(",") if "," in value or key.endswith("_data") else value
    spec = read_spec(options.spec) if options.spec else Spec()
    if fallback and not options.spec and missing_keys(flags):
        spec = read_spec(fallback)
        merged = override(spec.parameters, flags)
        if any((kind := kind_of(key)) and key not in keys_of(kind, family_of(kind, merged)) for key in flags):
            spec = Spec()  # The flags describe another model, so what they lack is missing.
    return replace(spec, parameters=override(spec.parameters, flags))


def view_of(options: Namespace, spec: Spec) -> dict[str, Any]:
    """The x, y and at of an atlas. The spec's wishes lapse for a parameter that a flag has changed."""
    changed = dict(options.parameters).keys() | (KEYS - spec.parameters.keys())
    axes = {which: axis_key(name) for which in "xy" if (name := getattr(options, which))}
    wished = {which: axis_key(str(spec.view[which])) for which in "xy" if which in spec.view}
    at = {name: value for name, value in full_names(spec.view.get("at", {})).items() if name not in changed}
    kept = {
        which: name for which, name in wished.items() if name not in changed and name not in axes.values()
    }
    return kept | axes | {"at": at | pairs("--at", options.at)}


def pairs(flag: str, items: Sequence[str], kind: type = float) -> dict[str, Any]:
    """Read NAME=VALUE items, given apart or with commas between."""
    found = []
    for item in ",".join(items).split(",") if items else ():
        name, _, value = item.partition("=")
        try:
            found.append((axis_key(name), kind(value)))
        except ValueError:
            raise InputError(
                f"Cannot read {flag} {item!r}. Write an axis and one number, as in supply=30."
            ) from None
    return full_names(found)


def axis_key(name: str) -> str:
    key = name.strip().replace("-", "_")
    return SYMBOLS.get(key, key)


@contextmanager
def cluster(address: str | None) -> Iterator[None]:
    """Make the cluster at this address, if any, the active one."""
    if address is None:
        yield
        return
    distributed = require("distributed", "cluster")
    try:
        client = distributed.Client(address, timeout=CONNECT_SECONDS)
    except ValueError as error:
        raise InputError(f"--scheduler {address} is no address ({error}). Write tcp://HOST:PORT.") from None
    except OSError:
        raise RunError(f"No Dask scheduler answers at {address}. Check that it is running.") from None
    with client:
        yield


def _is_list_of_numbers(text: str) -> bool:
    try:
        return bool([float(part) for part in text.split(",")])
    except ValueError:
        return False
