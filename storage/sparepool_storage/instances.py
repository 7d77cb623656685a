"""Instances: immutable, and stored once under an id made from their content."""

from collections.abc import Iterable, Sequence
from datetime import datetime
from typing import Any

from sqlalchemy import Connection, Row, bindparam, func, select

from sparepool.internal.checks import Checks, within
from sparepool.internal.codec import decode_instance, decode_warehouses
from sparepool.v1 import model_pb2, storage_pb2
from sparepool_storage.bulk import insert_rows
from sparepool_storage.database import Database
from sparepool_storage.identity import check_id, fingerprint, not_found
from sparepool_storage.paging import Page
from sparepool_storage.tables import instances, networks

# Shares the cost of a statement, while even the largest networks take only tens of megabytes.
_NETWORKS_AT_ONCE = 100
_FIND_NETWORKS = select(networks.c.fingerprint, networks.c.seq).where(
    networks.c.fingerprint.in_(bindparam("names", expanding=True))
)
_WHOLE = select(instances, networks.c.document.label("network")).join(networks)


class NewNetwork:
    """Warehouses and their transfer times, ready to store. Many instances can share one."""

    def __init__(self, warehouses: Sequence[model_pb2.Warehouse]) -> None:
        self.message = model_pb2.Instance(warehouses=warehouses)
        self.message.DiscardUnknownFields()
        self.fingerprint = fingerprint(self.message)

    def store(self, connection: Connection) -> int:
        """Store it unless it is there already, and return its key."""
        return _store_networks(connection, [self])[self.fingerprint]


def _store_networks(connection: Connection, new: Iterable[NewNetwork]) -> dict[str, int]:
    """Store those that are not there already, and return the key of each by its fingerprint."""
    distinct = {network.fingerprint: network for network in new}
    keys: dict[str, int] = {}

    def find(names: list[str]) -> None:
        found = connection.execute(_FIND_NETWORKS, {"names": names})
        keys.update((row.fingerprint, row.seq) for row in found)

    # In a fixed order, so that two transactions with the same networks cannot deadlock.
    ordered = sorted(distinct)
    for start in range(0, len(ordered), _NETWORKS_AT_ONCE):
        names = ordered[start : start + _NETWORKS_AT_ONCE]
        find(names)
        if missing := [name for name in names if name not in keys]:
            rows = [
                {"fingerprint": name, "document": distinct[name].message.SerializeToString()}
                for name in missing
            ]
            insert_rows(connection, networks, rows, unless_taken="fingerprint")
            find(missing)
    return keys


class NewInstance:
    """An instance that is checked and fingerprinted, which needs no transaction.

    A solved part of a job comes with its `network`. Its worker had to check both before solving it,
    so that is not repeated.
    """

    def __init__(self, message: model_pb2.Instance, network: NewNetwork | None = None) -> None:
        if network is None:
            with within("instance"):
                decode_instance(message, decode_warehouses(message.warehouses))
            network = NewNetwork(message.warehouses)
        self.network = network
        self.item = message.item
        self._rest = model_pb2.Instance()
        self._rest.CopyFrom(message)
        self._rest.DiscardUnknownFields()
        self._rest.ClearField("warehouses")
        self._rest.stockout = message.stockout or model_pb2.STOCKOUT_BACKORDER
        if message.lot_size == 1:
            self._rest.ClearField("lot_size")
        network_name = model_pb2.Warehouse(id=self.network.fingerprint)
        self.id = f"ins_{fingerprint(network_name, self._rest)}"

    def row(self, network_seq: int, now: datetime) -> dict[str, Any]:
        return {
            "id": self.id,
            "item": self.item,
            "create_time": now,
            "network_seq": network_seq,
            "document": self._rest.SerializeToString(),
        }


def store_instances(connection: Connection, new: Sequence[NewInstance], now: datetime) -> None:
    """Store those that are not there already."""
    keys = _store_networks(connection, (each.network for each in new))
    rows = [each.row(keys[each.network.fingerprint], now) for each in new]
    # In a fixed order too.
    insert_rows(connection, instances, sorted(rows, key=lambda row: row["id"]), unless_taken="id")


class Instances:
    def __init__(self, database: Database) -> None:
        self._database = database

    def create(self, message: model_pb2.Instance) -> storage_pb2.StoredInstance:
        new = NewInstance(message)
        with self._database.writing() as connection:
            store_instances(connection, [new], self._database.now())
        return self.get(new.id)

    def get(self, instance_id: str) -> storage_pb2.StoredInstance:
        check_id("id", instance_id)
        with self._database.reading() as connection:
            row = connection.execute(_WHOLE.where(instances.c.id == instance_id)).first()
        if row is None:
            raise not_found("instance", instance_id)
        return _stored_instance(row)

    def list(self, request: storage_pb2.ListInstancesRequest) -> storage_pb2.ListInstancesResponse:
        checks = Checks()
        checks.text("item", request.item)
        checks.finish()
        page = Page(request)
        network_size = select(func.length(networks.c.document)).where(
            networks.c.seq == instances.c.network_seq
        )
        size = func.length(instances.c.document) + network_size.scalar_subquery()
        query = select(instances.c.seq, size.label("size")).order_by(instances.c.seq.desc())
        if request.item:
            query = query.where(instances.c.item == request.item)
        if page.after:
            query = query.where(instances.c.seq < page.after[0])
        with self._database.reading() as connection:
            found = connection.execute(query.limit(page.fetch_count)).all()
            keys, token = page.cut(found, lambda row: (row.seq,), lambda row: row.size)
            chosen = _WHOLE.where(instances.c.seq.in_([key.seq for key in keys]))
            rows = connection.execute(chosen.order_by(instances.c.seq.desc())).all()
        return storage_pb2.ListInstancesResponse(
            stored_instances=map(_stored_instance, rows), next_page_token=token
        )


def _stored_instance(row: Row[Any]) -> storage_pb2.StoredInstance:
    # Protobuf reads two messages end to end as one.
    instance = model_pb2.Instance.FromString(row.network + row.document)
    return storage_pb2.StoredInstance(id=row.id, instance=instance, create_time=row.create_time)
