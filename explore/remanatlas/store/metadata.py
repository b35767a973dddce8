"""Read a cube's metadata without trusting it."""

import hashlib
import json
import re
from collections.abc import Mapping
from contextlib import suppress
from itertools import pairwise
from typing import Any

# The attributes by which xarray decodes an array, or that say what its numbers mean.
DECODING = ("scale_factor", "add_offset", "missing_value", "_FillValue", "_Unsigned", "dtype", "calendar")
MEANING = ("flag_values", "flag_meanings")
NAN_FILL = "AAAAAAAA+H8="  # As xarray writes NaN.
TEXT = rb'(?:[^"\\]|\\.)*+"'


def parse(raw: bytes | None) -> dict[str, Any]:
    """The JSON object in these bytes, or an empty dict if they hold none."""
    with suppress(ValueError, RecursionError):
        if isinstance(found := json.loads(raw or b""), dict):
            return found
    return {}


def part(metadata: Any, *path: str) -> dict[str, Any]:
    """The dict at this path of keys in nested metadata, or an empty one if there is none."""
    for key in path:
        metadata = metadata.get(key) if isinstance(metadata, dict) else None
    return metadata if isinstance(metadata, dict) else {}


def listed_arrays(root: Mapping[str, Any]) -> dict[str, Any]:
    return part(root, "consolidated_metadata", "metadata")


def checksum(spec: str, storage: str) -> str:
    return hashlib.sha256((spec + storage).encode(errors="replace")).hexdigest()


def is_vouched_for(attributes: Mapping[str, Any]) -> bool:
    """Whether the spec and the storage are as they were written."""
    spec, storage = attributes.get("spec"), attributes.get("storage")
    if not (isinstance(spec, str) and isinstance(storage, str)):
        return False
    return attributes.get("checksum") == checksum(spec, storage)


def salvage(raw: bytes) -> dict[str, Any]:
    """The spec and storage in a broken root file, if half of their checksum is there to vouch for them."""
    # Both are JSON objects held in strings, and the storage follows the spec.
    for pair in pairwise(re.findall(rb'"\{\\"' + TEXT, raw)):
        with suppress(ValueError):
            spec, storage = map(json.loads, pair)
            expected = checksum(spec, storage)
            if expected[:32].encode() in raw or expected[32:].encode() in raw:
                title = re.search(rb'"title": ?"' + TEXT, raw)
                kept = parse(b"{%s}" % title[0]) if title else {}
                return kept | {"spec": spec, "storage": storage, "checksum": expected}
    return {}


def outline(array: Mapping[str, Any]) -> str:
    """An array's shape, type, chunks, fill value and codecs as text, to tell ours from a saved slice."""
    names = [codec.get("name") for codec in array.get("codecs") or () if isinstance(codec, dict)]
    return json.dumps(
        [*map(array.get, ("shape", "data_type", "chunk_grid", "fill_value")), names], sort_keys=True
    )


def essence(array: Mapping[str, Any]) -> str:
    """All metadata that bears on what is read from an array, as text to be compared.

    It stays the same when Zarr or xarray writes the metadata again in its own way.
    """
    attributes = part(array, "attributes")
    decoding = {
        key: attributes[key] for key in DECODING + MEANING if attributes.get(key, NAN_FILL) != NAN_FILL
    }
    decoding["coordinates"] = sorted(str(attributes.get("coordinates", "")).split())
    decoding["is_time"] = " since " in str(attributes.get("units"))
    text = json.dumps(
        {"storage_transformers": [], "dimension_names": [], **array, "attributes": decoding}, sort_keys=True
    )
    # Single bytes have no byte order, so a writer may leave it out.
    byte_order = '"configuration": {"endian": "little"}, '
    return text.replace(byte_order, "") if array.get("data_type") == "uint8" else text
