"""Converts between dataclasses and protobuf messages, matching their fields by name.

A repeated field is a tuple, a map a dict, a Timestamp an aware datetime, an enum a StrEnum of
the proto's value names, and an absent optional field None.
"""

import dataclasses
import functools
import typing
from collections.abc import Callable, Hashable
from datetime import UTC, datetime
from enum import Enum
from typing import Any, TypeVar

from google.protobuf.message import Message

from sparepool.errors import InvalidInputError

T = TypeVar("T")
M = TypeVar("M", bound=Message)

_Reader = Callable[[Any], Any]


def encode(record: Any, message_type: type[M]) -> M:
    """Return the message for a dataclass, such as `encode(instance, model_pb2.Instance)`."""
    return message_type(**_plain(record))


def decode(message: Message, record_type: type[T]) -> T:
    """Return the dataclass for a message. Fields that only the message has are passed over."""
    readers = _readers(typing.cast(Hashable, record_type), message.DESCRIPTOR)
    return record_type(**{name: read(message) for name, read in readers})


def _plain(value: Any) -> Any:
    """Turn a value into what a message's constructor accepts."""
    if names := _field_names(value.__class__):
        return {name: _plain(getattr(value, name)) for name in names}
    if isinstance(value, tuple) and value and _field_names(value[0].__class__):
        return [_plain(item) for item in value]
    return value.value if isinstance(value, Enum) else value


@functools.cache
def _field_names(kind: type) -> tuple[str, ...]:
    fields = dataclasses.fields(kind) if dataclasses.is_dataclass(kind) else ()
    return tuple(field.name for field in fields)


@functools.cache
def _readers(record_type: Any, descriptor: Any) -> list[tuple[str, _Reader]]:
    hints = typing.get_type_hints(record_type)
    return [
        (field.name, _reader(descriptor.fields_by_name[field.name], hints[field.name], field))
        for field in dataclasses.fields(record_type)
    ]


def _reader(field: Any, hint: Any, declared: dataclasses.Field[Any]) -> _Reader:
    name = field.name
    if field.message_type and field.message_type.GetOptions().map_entry:
        return lambda message: dict(sorted(getattr(message, name).items()))
    # `X | None`, `tuple[X, ...]` and `Sequence[X]` all name X first.
    kind = (typing.get_args(hint) or (hint,))[0]
    convert = _converter(field, kind, declared.default)
    if field.is_repeated:
        if convert is None:
            return lambda message: tuple(getattr(message, name)[:])
        return lambda message: tuple(map(convert, getattr(message, name)))
    if convert is None and not field.has_presence:
        return lambda message: getattr(message, name)

    def read(message: Message) -> Any:
        if field.has_presence and not message.HasField(name):
            return None
        value = getattr(message, name)
        return convert(value) if convert else value

    return read


def _converter(field: Any, kind: Any, default: Any) -> _Reader | None:
    if field.enum_type:
        return functools.partial(_enum, field, kind, default)
    if kind is datetime:
        return functools.partial(_time, field)
    if field.message_type:
        return functools.partial(decode, record_type=kind)
    return None


def _enum(field: Any, kind: type[Enum], default: Any, number: int) -> Any:
    if number == 0 and default is not dataclasses.MISSING:
        return default
    if number == 0 or number not in field.enum_type.values_by_number:
        names = ", ".join(member.value for member in kind)
        raise InvalidInputError.at(field.name, f"must be one of {names}, not {number}")
    return kind(field.enum_type.values_by_number[number].name)


def _time(field: Any, stamp: Any) -> Any:
    try:
        return stamp.ToDatetime(tzinfo=UTC)
    except (ValueError, OverflowError):
        raise InvalidInputError.at(field.name, "is not a time from the year 1 to 9999") from None
