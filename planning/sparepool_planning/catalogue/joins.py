"""Joins the rows of the demands, failures and stock tables to their parts and warehouses."""

import itertools
from collections import Counter, defaultdict
from collections.abc import Iterator, Mapping

from sparepool.internal.checks import listed, quoted
from sparepool_planning.catalogue.columns import PART, WAREHOUSE
from sparepool_planning.catalogue.diagnostics import Location
from sparepool_planning.catalogue.parts import PartBuilder
from sparepool_planning.catalogue.tables.hazards import check_repeats
from sparepool_planning.catalogue.tables.table import Row, Table
from sparepool_planning.catalogue.text.names import NameIndex
from sparepool_planning.catalogue.transfers import TransferTimes
from sparepool_planning.output import figures


class RowJoiner:
    """The parts and warehouses that rows may name. None stands for a table that was unreadable.

    `unmatched_demand_rows` counts the rows of demand that may have been meant for a planned part.
    """

    def __init__(
        self, builders: Mapping[str, PartBuilder] | None, transfers: TransferTimes, has_log: bool
    ) -> None:
        self.unmatched_demand_rows = 0
        self._builders = builders
        self._transfers = transfers
        self._has_log = has_log
        self._parts = NameIndex(builders or ())
        self._warehouses = NameIndex(transfers.ids)
        self._unknown: dict[str, list[Row]] = defaultdict(list)

    def add_demands(self, table: Table) -> None:
        """Add each row of the demands table to its part."""
        for row, builder in self._rows(table):
            builder.add_demand(row, self.warehouse_of(row), needs_rate=not self._has_log)
        for part, rows in self._unknown.items():
            more = (
                f", here and in {figures.count(len(rows) - 1, 'more row')}" if len(rows) > 1 else ""
            )
            hint = self._parts.hint(part) or "; add it there"
            rows[0].fail(PART, f"is not in the parts table{more}{hint}")
            self.unmatched_demand_rows += len(rows)
        self._unknown.clear()

    def add_stock(self, table: Table) -> None:
        """Add each row of the stock table to its part's stock of today."""
        for row, builder in self._rows(table, is_demand=False):
            builder.add_stock(row, self.warehouse_of(row))
        self.note_unknown_parts(table, "stock")

    def spelling(self, part: str) -> str:
        """Return a part number as the parts table spells it, or as it is if that lacks it."""
        return self._parts.find(part) or part

    def part_of(self, row: Row) -> PartBuilder | None:
        """Return the part that a row names. The row's later errors then fail that part."""
        row.part = self.spelling(row.part)
        if not (part := row.name(PART)):
            return None
        if self._builders is None:
            return PartBuilder(row, {}, is_placeholder=True)
        if row.part in self._builders:
            return self._builders[row.part]
        near = self._parts.near_matches(part)
        # Planning such a part without this row could leave it short, so it fails too.
        for other in near:
            message = f"{quoted(part)} is spelt {quoted(other)} in the parts table; make them agree"
            row.table.diagnostics.fail(row.place(PART), message, other)
        if not near:
            self._unknown[part].append(row)
        return None

    def warehouse_of(self, row: Row) -> str | None:
        """Return the warehouse that a row names, as the catalogue spells it."""
        if row.part in self._unknown:
            return None
        name = row.name(WAREHOUSE)
        if not (name and self._transfers.ids):
            return name
        found = self._warehouses.find(name)
        if found is None:
            row.fail(WAREHOUSE, self._transfers.lacking(name, self._warehouses))
        return found

    def note_unknown_parts(self, table: Table, what: str) -> None:
        """Warn of rows for other parts. A stock list or a log often covers more than the plan."""
        if self._unknown:
            names = [
                f"{quoted(p)} (row {rows[0].line.number})" for p, rows in self._unknown.items()
            ]
            hint = next(filter(None, map(self._parts.hint, self._unknown)), "")
            table.diagnostics.warn(
                Location(table.grid.name),
                f"the {what} of these parts {'is' if what == 'stock' else 'are'} left out, since "
                f"they are not in the parts table: {listed(names)}{hint}",
                omits_failures=what == "failures",
            )
            self._unknown.clear()

    def check_empty_parts(self, table: Table, *, is_demand: bool = True) -> None:
        """Fail a part whose name a row seems to leave out.

        Such a row probably belongs to the part above it if that part is named nowhere else, or is
        named again in the next row that has a name.
        """
        indexes = [field.index for field in table.fields.get(PART, ())]
        if not indexes or all(line.cell(indexes[0]) for line in table.lines):
            return
        counts = Counter(row.part for row in table.rows())
        self.unmatched_demand_rows += counts[""] if is_demand else 0
        runs = (next(rows) for _, rows in itertools.groupby(table.rows(), lambda row: row.part))
        pairs = itertools.pairwise(itertools.chain(runs, [None]))
        for (above, row), (_, below) in itertools.pairwise(pairs):
            if not (above and row and not row.part and row.has(WAREHOUSE)):
                continue
            if counts[above.part] == 1 or (below and below.part == above.part):
                table.diagnostics.fail(
                    row.place(PART),
                    "is empty, so the row may belong to the part above; name the part in every row",
                    self.spelling(above.part),
                )

    def _rows(self, table: Table, *, is_demand: bool = True) -> Iterator[tuple[Row, PartBuilder]]:
        check_repeats(table)
        self.check_empty_parts(table, is_demand=is_demand)
        for row in table.rows():
            row.part = self.spelling(row.part)
            if row.is_aligned() and (builder := self.part_of(row)):
                yield row, builder
