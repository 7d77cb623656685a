"""Turns the dataclasses that pass between rounds into bytes and back.

The format is NumPy's .npz, with one more entry of JSON for all that is not an array. It holds
data only, so reading it from a database can run no code.
"""

import dataclasses
import io
import json
import typing
from typing import Any, TypeVar

import numpy as np

from sparepool.errors import PreconditionError

T = TypeVar("T")

# Raise this whenever a packed class changes, since a job may outlive an upgrade. A new field that
# has a default is the exception.
_FORMAT = 1
_PLAIN = "plain"


def pack(value: object) -> bytes:
    """Encode a dataclass whose fields are arrays, JSON values or other such dataclasses."""
    fields = _flatten(value, "")
    arrays: dict[str, Any] = {
        name: field for name, field in fields.items() if isinstance(field, np.ndarray)
    }
    plain = {name: field for name, field in fields.items() if name not in arrays}
    arrays[_PLAIN] = np.frombuffer(json.dumps([_FORMAT, plain]).encode(), np.uint8)
    buffer = io.BytesIO()
    np.savez(buffer, **arrays)
    return buffer.getvalue()


def unpack(kind: type[T], data: bytes) -> T:
    """Decode what `pack` made of an instance of `kind`."""
    with np.load(io.BytesIO(data), allow_pickle=False) as archive:
        fields = dict(archive)
    written_in, plain = json.loads(fields.pop(_PLAIN).tobytes())
    if written_in != _FORMAT:
        raise PreconditionError(
            "this contract was begun by another version of Sparepool; submit it again"
        )
    return _build(kind, fields | plain, "")


def _flatten(value: Any, prefix: str) -> dict[str, Any]:
    flat: dict[str, Any] = {}
    for field in dataclasses.fields(value):
        content = getattr(value, field.name)
        if dataclasses.is_dataclass(content):
            flat |= _flatten(content, f"{prefix}{field.name}.")
        else:
            flat[prefix + field.name] = content
    return flat


def _build(kind: type[T], flat: dict[str, Any], prefix: str) -> T:
    return kind(
        **{
            name: flat[prefix + name]
            if prefix + name in flat
            else _build(hint, flat, f"{prefix}{name}.")
            for name, hint in typing.get_type_hints(kind).items()
            if any(f"{key}.".startswith(f"{prefix}{name}.") for key in flat)
        }
    )
