"""Bearer tokens, their roles, and the role that each call needs. No error repeats a token."""

import hashlib
import re
import secrets
from collections.abc import Sequence
from enum import IntEnum
from typing import Self

from sparepool.errors import AuthenticationError, InvalidInputError, PermissionDeniedError
from sparepool.internal.endpoints import TOKEN_FORM
from sparepool_services.settings import Settings

_MIN_TOKEN_LENGTH = 16


class Role(IntEnum):
    """Each may do all that the ones before it may."""

    READ = 1
    PLAN = 2
    SERVICE = 3


_CALLS = {
    Role.READ: {
        "AllocatorService": ("GetJob", "WatchJob", "ListJobs", "ListJobParts"),
        "EvaluatorService": ("ListEvaluators",),
        "ServerReflection": ("ServerReflectionInfo",),
        "StorageService": (
            *("GetInstance", "ListInstances"),
            *("GetSolution", "ListSolutions", "CompareSolutions"),
        ),
    },
    Role.PLAN: {
        "AllocatorService": ("Allocate", "StreamAllocate", "TraceCurve", "SubmitJob", "CancelJob"),
        "EvaluatorService": ("Evaluate", "BatchEvaluate"),
        "StorageService": ("CreateInstance",),
    },
}


def role_needed(service: str, method: str) -> Role:
    """A call that is not listed is for services alone, so a new one starts out closed."""
    listed = (role for role, calls in _CALLS.items() if method in calls.get(service, ()))
    return next(listed, Role.SERVICE)


class Tokens:
    """The tokens that a server accepts. With none, it asks for none."""

    def __init__(self, entries: Sequence[tuple[Role, str]]) -> None:
        # Looked up by digest, so that the time taken says nothing about any token.
        self._roles = {_digest(token): role for role, token in entries}
        self.service_token = next((token for role, token in entries if role is Role.SERVICE), None)

    def __bool__(self) -> bool:
        return bool(self._roles)

    @classmethod
    def of(cls, settings: Settings) -> Self:
        entries = [] if settings.tokens is None else _parse("tokens", settings.tokens)
        if settings.tokens_file:
            try:
                text = settings.tokens_file.read_text(encoding="utf-8-sig", errors="replace")
            except OSError as error:
                problem = f"cannot be read: {error.strerror}"
                raise InvalidInputError.at("tokens_file", problem) from None
            entries += _parse("tokens_file", text)
        if len(set(entries)) > len({token for _, token in entries}):
            raise InvalidInputError.at("tokens", "one token is given two roles")
        return cls(entries)

    @classmethod
    def random(cls) -> Self:
        return cls([(Role.SERVICE, secrets.token_urlsafe(32))])

    def check(self, authorization: str, needed: Role) -> None:
        """Raise unless the value of an `authorization` header earns this role."""
        if not self:
            return
        scheme, _, token = authorization.partition(" ")
        if scheme.lower() != "bearer":
            raise AuthenticationError('it needs a token, sent as "authorization: Bearer TOKEN"')
        role = self._roles.get(_digest(token.strip()))
        if role is None:
            raise AuthenticationError("the token is not known")
        if role < needed:
            raise PermissionDeniedError(
                f"it needs the {needed.name.lower()} role, and the token has {role.name.lower()}"
            )


def _parse(field: str, text: str) -> list[tuple[Role, str]]:
    entries = []
    for number, entry in enumerate(re.findall(r"[^,\s]+", re.sub("#.*", "", text)), start=1):
        role, _, token = entry.partition(":")
        valid = TOKEN_FORM.fullmatch(token) and len(token) >= _MIN_TOKEN_LENGTH
        if not valid or role.upper() not in Role.__members__:
            raise InvalidInputError.at(
                field,
                f"entry {number} must be read:TOKEN, plan:TOKEN or service:TOKEN, where TOKEN is "
                f"{_MIN_TOKEN_LENGTH} or more letters, digits and -._~+/=",
            )
        entries.append((Role[role.upper()], token))
    if not entries:
        # Taking it for "no tokens" would open the server when a secret failed to mount.
        raise InvalidInputError.at(field, "holds no token")
    return entries


def _digest(token: str) -> bytes:
    return hashlib.sha256(token.encode(errors="replace")).digest()
