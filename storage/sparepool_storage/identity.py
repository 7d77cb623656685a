"""Fingerprints of content, and ids for what is stored."""

import hashlib
import json
import secrets
from typing import Any

from google.protobuf.message import Message

from sparepool.errors import NotFoundError
from sparepool.internal.checks import Checks, quoted


def fingerprint(*messages: Message) -> str:
    """Return 128 bits that equal messages share, whatever wrote them.

    Serialised bytes would not do: their order is the writer's choice. Fields at their default
    are left out, so that adding a field to a message changes no stored fingerprint.
    """
    digest = hashlib.sha256()
    for message in messages:
        digest.update(json.dumps(_canonical(message), separators=(",", ":")).encode())
    return digest.hexdigest()[:32]


def _canonical(message: Any) -> list[tuple[int, Any]]:
    return [
        (field.number, _canonical_value(field, value))
        for field, value in message.ListFields()
        if field.has_presence or value != 0
    ]


def _canonical_value(field: Any, value: Any) -> Any:
    if field.type == field.TYPE_DOUBLE:
        # Adding zero turns -0.0 into 0.0.
        return [number + 0.0 for number in value] if field.is_repeated else value + 0.0
    if field.type != field.TYPE_MESSAGE:
        return list(value) if field.is_repeated else value
    if field.message_type.GetOptions().map_entry:
        return sorted(value.items())
    return list(map(_canonical, value)) if field.is_repeated else _canonical(value)


def new_id(prefix: str) -> str:
    """Return a random id. The prefix says what it names, and keeps it text in a spreadsheet."""
    return f"{prefix}_{secrets.token_hex(8)}"


def check_id(field: str, value: str) -> None:
    checks = Checks()
    checks.text(field, value, required=True)
    checks.finish()


def not_found(kind: str, unknown_id: str) -> NotFoundError:
    return NotFoundError(f"there is no {kind} with the id {quoted(unknown_id)}")
