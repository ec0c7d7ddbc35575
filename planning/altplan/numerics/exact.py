"""Results of solvers as strict JSON, and back, with every bit kept."""

import zlib
from base64 import b64decode, b64encode
from dataclasses import fields, is_dataclass
from importlib import import_module
from typing import Any

import numpy as np

_WORTH_COMPRESSING = 8192
"""Bytes, of an array that is mostly zeros, as the gradients of limits are."""


def encoded(value: Any) -> Any:
    """Of numbers, words, arrays, and lists, tuples, dicts and this package's dataclasses and named tuples of them."""
    if isinstance(value, np.ndarray | np.generic):
        raw = value.tobytes()
        is_compressed = len(raw) > _WORTH_COMPRESSING and bool(2 * np.count_nonzero(value) < value.size)
        text = b64encode(zlib.compress(raw, 1) if is_compressed else raw).decode()
        return [
            "array" if isinstance(value, np.ndarray) else "scalar",
            value.dtype.str,
            value.shape,
            is_compressed,
            text,
        ]
    if isinstance(value, float):
        return ["float", value.hex()]
    if value is None or isinstance(value, int | str):
        return value
    if type(value) in (list, tuple):
        return [type(value).__name__, *map(encoded, value)]
    if isinstance(value, dict):
        return ["dict", *(encoded(item) for item in value.items())]
    parts = value if isinstance(value, tuple) else [getattr(value, field.name) for field in fields(value)]
    return ["record", type(value).__module__, type(value).__name__, *map(encoded, parts)]


def decoded(given: Any) -> Any:
    """What was `encoded`. Arrays come back as copies, in row-major order."""
    match given:
        case ["array" | "scalar" as tag, dtype, shape, is_compressed, text]:
            raw = b64decode(text)
            array = np.frombuffer(zlib.decompress(raw) if is_compressed else raw, dtype).reshape(shape).copy()
            return array if tag == "array" else array[()]
        case ["float", text]:
            return float.fromhex(text)
        case ["list", *parts]:
            return [decoded(part) for part in parts]
        case ["tuple", *parts]:
            return tuple(map(decoded, parts))
        case ["dict", *items]:
            return dict(map(decoded, items))
        case ["record", module, name, *parts]:
            return _record_type(module, name)(*map(decoded, parts))
    return given


def _record_type(module: str, name: str) -> Any:
    found = getattr(import_module(module), name) if module.startswith("altplan.") else None
    if not (is_dataclass(found) or hasattr(found, "_fields")):
        raise TypeError(f"{module}.{name} is not one of altplan's records")
    return found


def fingerprint(value: Any, so_far: int = 0) -> int:
    """A checksum of the numbers in arrays, sequences, and plans or solutions. Other objects count for nothing."""
    if isinstance(value, np.ndarray | np.generic):
        return zlib.crc32(value.tobytes(), so_far)
    if isinstance(value, int | float):
        return zlib.crc32(repr(value).encode(), so_far)
    if is_dataclass(value) and hasattr(value, "to_json"):
        value = [getattr(value, field.name) for field in fields(value)]
    if isinstance(value, list | tuple):
        for part in value:
            so_far = fingerprint(part, so_far)
    return so_far
