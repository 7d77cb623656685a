"""Turns a client's arguments into requests."""

from collections.abc import Mapping, Sequence
from datetime import datetime
from enum import Enum
from typing import Any, TypeVar

from google.protobuf.message import Message

from sparepool.errors import InvalidInputError
from sparepool.internal.checks import Checks
from sparepool.internal.codec import encode
from sparepool.model import Instance
from sparepool.v1 import allocator_pb2, model_pb2

M = TypeVar("M", bound=Message)


def request(kind: type[M], **fields: Any) -> M:
    """Build a message. A value that its field cannot hold is refused under the field's name."""
    message = kind()
    for name, value in fields.items():
        try:
            message.MergeFrom(kind(**{name: _wire_value(value)}))
        except (TypeError, ValueError, OverflowError) as error:
            raise InvalidInputError.at(name, f"cannot be sent: {error}") from None
    return message


def _wire_value(value: Any) -> Any:
    match value:
        case Instance():
            return encode(value, model_pb2.Instance)
        case Enum():
            return value.value
        case Mapping():
            return dict(value)
        case datetime():
            # A time without a zone is local, as everywhere in Python.
            return value.astimezone()
    return value


def checked_stock(field: str, stock: Sequence[int], instance: Instance) -> list[int]:
    checks = Checks()
    checks.stock(field, stock, len(instance.warehouses))
    checks.finish()
    return [int(spares) for spares in stock]


def job_request(instances: Sequence[Instance], **fields: Any) -> allocator_pb2.SubmitJobRequest:
    """Most of an instance is its transfer times, so those that the first has are sent once."""
    job = request(allocator_pb2.SubmitJobRequest, **fields)
    for instance in instances:
        message = encode(instance, model_pb2.Instance)
        if not job.warehouses:
            job.warehouses.extend(message.warehouses)
        if instance.warehouses == instances[0].warehouses:
            message.ClearField("warehouses")
        job.instances.append(message)
    return job
