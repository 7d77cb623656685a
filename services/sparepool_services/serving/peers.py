"""The allocator's way to the other two services."""

import functools
from typing import Self

from sparepool.errors import InvalidInputError
from sparepool.internal.endpoints import Tls, split_address
from sparepool.internal.health import check_serving
from sparepool.internal.link import Link
from sparepool.v1.evaluator_pb2_grpc import EvaluatorServiceStub
from sparepool.v1.storage_pb2_grpc import StorageServiceStub
from sparepool.v1.work_pb2_grpc import WorkServiceStub
from sparepool_services.serving.access import Tokens
from sparepool_services.serving.service import Dependency
from sparepool_services.settings import Settings

_SERVICES = {"evaluator": "sparepool.v1.EvaluatorService", "storage": "sparepool.v1.StorageService"}


class Peers:
    def __init__(
        self, addresses: dict[str, list[str]], tokens: Tokens, tls: Tls | None, *, are_local: bool
    ) -> None:
        self.are_local = are_local
        self._links = {
            name: Link(
                f"the {name} service", places, token=tokens.service_token, tls=tls, patient=True
            )
            for name, places in addresses.items()
        }
        self.evaluator = self._links["evaluator"].stub(EvaluatorServiceStub)
        self.storage = self._links["storage"].stub(StorageServiceStub)
        self.work = self._links["storage"].stub(WorkServiceStub)

    @classmethod
    def local(cls, address: str, tokens: Tokens) -> Self:
        return cls({"evaluator": [address], "storage": [address]}, tokens, None, are_local=True)

    @classmethod
    def remote(cls, settings: Settings, tokens: Tokens) -> Self:
        if tokens and not tokens.service_token:
            raise InvalidInputError.at(
                "tokens", "needs a service token, which the allocator shows the other services"
            )
        addresses = {
            "evaluator": _addresses("evaluator_address", settings.evaluator_address),
            "storage": _addresses("storage_address", settings.storage_address),
        }
        tls = Tls(settings.tls_ca, settings.tls_cert, settings.tls_key)
        return cls(addresses, tokens, None if tls == Tls() else tls, are_local=False)

    @property
    def dependencies(self) -> tuple[Dependency, ...]:
        """Services in this process report on themselves."""
        return tuple(
            Dependency(f"{name} service", functools.partial(check_serving, link, _SERVICES[name]))
            for name, link in self._links.items()
            if not self.are_local
        )

    def close(self) -> None:
        for link in self._links.values():
            link.close()


def _addresses(field: str, listed: str) -> list[str]:
    addresses = [address.strip() for address in listed.split(",")]
    for address in addresses:
        split_address(field, address)
    return addresses
