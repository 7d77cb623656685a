"""From a path to the parts that can be planned, and the reasons why the others cannot."""

import datetime
from collections.abc import Mapping, Sequence
from pathlib import Path

from sparepool import Contract, StockLimit
from sparepool.internal.checks import listed, quoted
from sparepool_planning.catalogue import columns as c
from sparepool_planning.catalogue import schema
from sparepool_planning.catalogue.diagnostics import CatalogueError, Diagnostics, Location
from sparepool_planning.catalogue.failures.log import read_failure_log
from sparepool_planning.catalogue.files.sources import read_sources
from sparepool_planning.catalogue.joins import RowJoiner
from sparepool_planning.catalogue.model import Catalogue, Part, Place, Upload
from sparepool_planning.catalogue.options import Options
from sparepool_planning.catalogue.parts import PartBuilder, read_parts
from sparepool_planning.catalogue.plausibility import note_implausible
from sparepool_planning.catalogue.scopes import Scope
from sparepool_planning.catalogue.stock_limits import read_stock_limits
from sparepool_planning.catalogue.table_set import TableSet
from sparepool_planning.catalogue.targets import read_contract
from sparepool_planning.catalogue.text.dates import DateOrder
from sparepool_planning.catalogue.text.numbers import DecimalMark
from sparepool_planning.catalogue.text.units import currency_name
from sparepool_planning.catalogue.transfers import TransferTimes, read_transfer_times
from sparepool_planning.demand import FailureLog

_TABLE_ORDER = [table.name for table in schema.TABLES]


def read_catalogue(
    path: str | Path | Upload,
    *,
    decimal: DecimalMark | None = None,
    encoding: str | None = None,
    date_order: DateOrder | None = None,
    columns: Mapping[str, str] | None = None,
    speed_kmh: float | None = None,
    handling_hours: float | None = None,
    observed_from: datetime.date | None = None,
    observed_to: datetime.date | None = None,
    require_targets: bool = True,
) -> Catalogue:
    """Read a catalogue, and check every row of it.

    A bad row fails only its own part, and is listed in the result's `diagnostics`.

    Args:
        path: A workbook such as an .xlsx or .ods file, a folder of CSV files, or an `Upload`.
        decimal: The decimal mark, "point" or "comma". It is needed only if the files leave a
            number such as 1,234 in doubt.
        encoding: The code page of CSV files that are not Unicode, such as "cp1250". By default
            it is inferred.
        date_order: "dmy", "mdy" or "ymd". It is needed only if the failures table leaves a date
            such as 01/02/2024 in doubt.
        columns: What your own headers stand for, as in {"Werk": "warehouse", "MTBF": "mtbf_days"}.
            An empty name ignores the column. A key such as "stock.Menge" is for one table only.
        speed_kmh: The speed of a transfer, which turns coordinates or distances into times.
        handling_hours: The time that such a transfer takes on top of travelling. It defaults to 0.
        observed_from: The first day that the failures table covers. By default, that of its
            earliest row or period.
        observed_to: The last day that it covers. By default, that of its latest row or period.
        require_targets: Whether each part needs a target of its own when there is no targets
            table. Pass False if you will give the plan a contract yourself.

    Raises:
        CatalogueError: No part is safe to plan, as when a table or a column is missing.
        InvalidInputError: An option has a value that is not allowed.

    Example:
        >>> catalogue = read_catalogue("examples/italy")
        >>> len(catalogue.parts), len(catalogue.warehouses)
        (20, 17)
        >>> for diagnostic in catalogue.diagnostics:
        ...     print(diagnostic)
    """
    options = Options(
        decimal=decimal,
        encoding=encoding,
        date_order=date_order,
        columns=columns or {},
        speed_kmh=speed_kmh,
        handling_hours=handling_hours,
        observed_from=observed_from,
        observed_to=observed_to,
        require_targets=require_targets,
    )
    origin = path if isinstance(path, Upload) else Path(path)
    name = origin.name if isinstance(origin, Upload) else origin.resolve().name
    diagnostics = Diagnostics()
    if sources := read_sources(origin, encoding, diagnostics):
        reading = _Reading(TableSet(sources, options, diagnostics), options, diagnostics)
        if catalogue := reading.run(name):
            return catalogue
    raise CatalogueError(diagnostics.in_order(), diagnostics.tables)


class _Reading:
    """Joins the tables of one catalogue. It reads all that it can, even after a fatal error."""

    def __init__(self, tables: TableSet, options: Options, diagnostics: Diagnostics) -> None:
        self._tables = tables
        self._options = options
        self._diagnostics = diagnostics
        tables.require(schema.PARTS)
        if not tables.is_given(schema.FAILURES):
            tables.require(schema.DEMANDS)
        self._transfers: TransferTimes = read_transfer_times(tables, options, diagnostics)
        tables.note_empty_tables()
        parts = tables.get(schema.PARTS)
        self._builders = read_parts(parts, tables.waived) if parts else None
        self._joiner = RowJoiner(self._builders, self._transfers, tables.is_given(schema.FAILURES))

    def run(self, name: str) -> Catalogue | None:
        """Return the catalogue, or None if no part of it is safe to plan."""
        log = self._join_rows()
        builders, diagnostics = self._builders, self._diagnostics
        if builders is None or not self._transfers.ids:
            return None
        if log and not diagnostics.fatal:
            for part in builders.keys() - diagnostics.failed_parts:
                builders[part].fit_to(log, self._transfers.ids)
        contract, stock_limits = self._read_requirements(builders)
        if diagnostics.fatal:
            return None
        self._note_parts_without_demand(builders)
        note_implausible(builders.values(), self._transfers, diagnostics)
        currency = self._currency(builders)
        parts = [self._part(each, stock_limits.get(part, ())) for part, each in builders.items()]
        parts += [Part(part) for part in sorted(diagnostics.failed_parts - builders.keys())]
        return Catalogue(
            name=name,
            warehouses=self._transfers.ids,
            parts=parts,
            diagnostics=diagnostics.in_order(),
            has_stock=self._tables.is_given(schema.STOCK),
            currency=currency,
            unmatched_demand_rows=self._joiner.unmatched_demand_rows,
            places=self._transfers.places,
            tables=sorted(
                diagnostics.tables, key=lambda summary: _TABLE_ORDER.index(summary.table)
            ),
            contract=contract,
            failure_log=log,
        )

    def _join_rows(self) -> FailureLog | None:
        if demands := self._tables.get(schema.DEMANDS):
            self._joiner.add_demands(demands)
        if stock := self._tables.get(schema.STOCK):
            self._joiner.add_stock(stock)
        if failures := self._tables.get(schema.FAILURES):
            return read_failure_log(failures, self._joiner, self._transfers.ids, self._options)
        if demands and (self._options.observed_from or self._options.observed_to):
            message = (
                "gives rates, and there is no failures table, so the period observed is not used"
            )
            self._diagnostics.warn(Location(demands.grid.name), message)
        return None

    def _read_requirements(
        self, builders: Mapping[str, PartBuilder]
    ) -> tuple[Contract | None, Mapping[str, Sequence[StockLimit]]]:
        targets, limits = self._tables.get(schema.TARGETS), self._tables.get(schema.LIMITS)
        if not (targets or limits):
            return None, {}
        ids, places = self._transfers.ids, self._transfers.places
        parts = Scope(
            {id: each.row.text(c.GROUP) for id, each in builders.items()},
            "part",
            "group",
            unread=[id for id, each in builders.items() if each.is_placeholder],
        )
        warehouses = Scope(
            {id: places.get(id, Place()).region for id in ids}, "warehouse", "region"
        )
        # After a fatal error some demand is unread, so no target is blamed for lacking it.
        demand = {
            part: ids
            if self._diagnostics.fatal
            else {d.warehouse for d in each.demands if d.failures_per_hour}
            for part, each in builders.items()
        }
        stock_limits = read_stock_limits(limits, parts, warehouses) if limits else {}
        contract = read_contract(targets, parts, warehouses, demand) if targets else None
        return contract, stock_limits

    def _note_parts_without_demand(self, builders: Mapping[str, PartBuilder]) -> None:
        failed = self._diagnostics.failed_parts
        table = self._tables.get(schema.DEMANDS) or self._tables.get(schema.FAILURES)
        unused = [quoted(p) for p, each in builders.items() if not each.demands and p not in failed]
        if table and unused:
            self._diagnostics.warn(
                Location(table.grid.name),
                f"has no rows for {listed(unused)}; "
                "a part without demand is planned with no spares",
            )

    def _currency(self, builders: Mapping[str, PartBuilder]) -> str:
        currencies = sorted({sign for each in builders.values() for sign in each.row.currencies})
        if len(currencies) > 1 and (parts := self._tables.get(schema.PARTS)):
            self._diagnostics.warn(
                Location(parts.grid.name),
                f"has costs in {' and '.join(map(currency_name, currencies))}, which the totals "
                "add up as they stand; convert them to one currency",
            )
        return currencies[0] if len(currencies) == 1 else ""

    def _part(self, builder: PartBuilder, stock_limits: Sequence[StockLimit]) -> Part:
        row = builder.row
        description, group = " ".join(row.text(c.DESCRIPTION).split()), row.text(c.GROUP)
        if row.part in self._diagnostics.failed_parts:
            return Part(row.part, description, group=group)
        has_stock = self._tables.is_given(schema.STOCK)
        return Part(
            id=row.part,
            description=description,
            instance=builder.instance(self._transfers.warehouses, stock_limits),
            stock_today=builder.stock_at(self._transfers.ids) if has_stock else None,
            unit_price=builder.values.get(c.UNIT_PRICE),
            group=group,
            fit=builder.fit,
        )
