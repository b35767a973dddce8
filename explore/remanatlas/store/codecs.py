"""Encode chunks as Zarr format 3 prescribes. Zarr's own pipeline would cost more than solving."""

import struct
from typing import Any

import google_crc32c
import numpy as np
from numcodecs import VLenUTF8, blosc, lz4
from numpy.typing import NDArray

# Blosc's compressor and level for each name.
COMPRESSIONS = {"lz4": ("lz4", 1), "zstd": ("zstd", 3), "none": None}
SHUFFLED_LZ4, ACCELERATION = 0x21, 9  # Blosc's flags, and what it makes of level 1.
SMALLEST_FRAME = 4096  # Values.
# Format and LZ4 versions, flags, item size; the sizes of data, block and frame; where the block starts.
HEADER, LENGTH = struct.Struct("<4B4i"), struct.Struct("<i")


def codec_metadata(compression: str, dtype: str) -> list[dict[str, Any]]:
    """The `codecs` entry of an array's Zarr metadata, which describes what `encode` writes."""
    codecs: list[dict[str, Any]] = [{"name": "bytes", "configuration": {"endian": "little"}}]
    if dtype == "string":
        codecs = [{"name": "vlen-utf8", "configuration": {}}]
    if setting := COMPRESSIONS[compression]:
        sizes = {"typesize": 1 if dtype == "string" else np.dtype(dtype).itemsize, "blocksize": 0}
        options = {"cname": setting[0], "clevel": setting[1], "shuffle": "shuffle", **sizes}
        codecs.append({"name": "blosc", "configuration": options})
    return [*codecs, {"name": "crc32c"}]


def encode(values: NDArray[Any], compression: str) -> tuple[Any, bytes]:
    """A chunk's encoded body and its checksum, kept apart since joining them would cost a copy."""
    flat = np.ascontiguousarray(values, values.dtype.newbyteorder("<")).reshape(-1)
    body: Any
    if flat.dtype == object:
        flat = np.frombuffer(VLenUTF8().encode(flat), np.uint8)
    if not (setting := COMPRESSIONS[compression]):
        body = flat.view(np.uint8).data
    elif compression == "lz4" and flat.dtype == np.float64 and flat.size >= SMALLEST_FRAME:
        body = _selective_lz4(flat)
    else:
        body = blosc.compress(flat, setting[0].encode(), setting[1], blosc.SHUFFLE)
    return body, _checksum(body)


def _selective_lz4(flat: NDArray[np.float64]) -> memoryview:
    """Compress floats into a standard Blosc frame of one block, twice as fast by skipping likely noise.

    Plane k holds byte k of every float, so there are eight. After the header, the frame has each plane's
    length and then the plane. Blosc takes a plane of full length as stored uncompressed.
    """
    from .planes import split_planes

    memory = np.empty(HEADER.size + 8 * (LENGTH.size + flat.size), np.uint8)
    # Each row has room for a length and a plane, just where they lie in a frame that is not compressed.
    rows = memory[HEADER.size :].reshape(8, -1)
    frame = memory.data
    end = HEADER.size
    for k, repeat_share in enumerate(split_planes(flat, rows, LENGTH.size)):
        plane = rows[k, LENGTH.size :].data
        # This is the share of sampled bytes that equal the next one. Where it is low, the plane is noise.
        if repeat_share > 0.5:
            # numcodecs prefixes four bytes of uncompressed size. Blosc wants bare LZ4, so they are dropped.
            plane = min(plane, memoryview(lz4.compress(plane, ACCELERATION))[LENGTH.size :], key=len)
        LENGTH.pack_into(frame, end, len(plane))
        end += LENGTH.size + len(plane)
        frame[end - len(plane) : end] = plane  # Until some plane has shrunk, it is in place already.
    HEADER.pack_into(frame, 0, 2, 1, SHUFFLED_LZ4, 8, flat.nbytes, flat.nbytes, end, HEADER.size)
    return frame[:end]


def is_whole(data: bytes | None) -> bool:
    """Whether a chunk is there, and matches the checksum in its last four bytes."""
    return data is not None and len(data) > 4 and _checksum(memoryview(data)[:-4]) == data[-4:]


def decode(data: bytes, compression: str, dtype: str, shape: tuple[int, ...]) -> NDArray[Any]:
    """The chunk's values. Raises ValueError if it is truncated or corrupted."""
    if not is_whole(data):
        raise ValueError("wrong checksum")
    body = memoryview(data)[:-4]
    try:
        raw = blosc.decompress(body) if COMPRESSIONS[compression] else body
    except RuntimeError as error:
        raise ValueError(error) from None
    if dtype == "string":
        return VLenUTF8().decode(raw).reshape(shape)
    return np.frombuffer(raw, np.dtype(dtype).newbyteorder("<")).reshape(shape)


def codec_works(compression: str, dtype: str) -> bool:
    """Whether a chunk that is known to be sound can be read back."""
    values = np.array(["sound"], object) if dtype == "string" else np.ones(100, dtype)
    try:
        body, checksum = encode(values, compression)
        return np.array_equal(decode(bytes(body) + checksum, compression, dtype, values.shape), values)
    except (ValueError, RuntimeError):
        return False


def _checksum(body: Any) -> bytes:
    return google_crc32c.value(np.frombuffer(body, np.uint8)).to_bytes(4, "little")
