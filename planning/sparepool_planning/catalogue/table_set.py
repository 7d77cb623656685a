"""Lays out each grid as its table, and checks that the catalogue has the tables that it needs."""

from collections.abc import Collection, Iterator

from sparepool.internal.checks import listed, quoted
from sparepool_planning.catalogue import columns, schema
from sparepool_planning.catalogue.diagnostics import Diagnostics, Location
from sparepool_planning.catalogue.files.sources import Sources
from sparepool_planning.catalogue.grid import SEARCHED_ROWS, CellGrid
from sparepool_planning.catalogue.options import Options
from sparepool_planning.catalogue.schema import Schema
from sparepool_planning.catalogue.tables.header import HeaderMatcher
from sparepool_planning.catalogue.tables.layout import read_table
from sparepool_planning.catalogue.tables.table import Table, infer_decimal_marks
from sparepool_planning.catalogue.tables.transfer_layout import read_transfer_table
from sparepool_planning.catalogue.tables.wide import stacked
from sparepool_planning.catalogue.text.names import NameIndex, appearance

_NETWORK_TABLES = (schema.TRANSFERS, schema.WAREHOUSES)
_ROW_TABLES = (schema.DEMANDS, schema.FAILURES, schema.STOCK)


class TableSet:
    """A catalogue's tables that have rows. `waived` are the columns that its parts may lack."""

    def __init__(self, sources: Sources, options: Options, diagnostics: Diagnostics) -> None:
        self._sources = sources
        self._options = options
        self._diagnostics = diagnostics
        self._tables: dict[Schema, Table] = {}
        self._empty: dict[Schema, CellGrid] = {}
        self.waived: set[columns.Column] = set()
        for kind in (*_NETWORK_TABLES, *_ROW_TABLES, schema.TARGETS, schema.LIMITS):
            self._read(kind)
        if len(self.warehouse_names()) <= 1:
            self.waived.add(columns.TRANSFER_PER_HOUR)
        if self.is_given(schema.TARGETS) or not options.require_targets:
            self.waived.add(columns.TARGET)
        self._read(schema.PARTS)
        infer_decimal_marks(list(self._tables.values()), options.decimal)
        self._check_mapping()

    def get(self, kind: Schema) -> Table | None:
        """Return a table, unless it is missing, empty or unreadable."""
        return self._tables.get(kind)

    def is_given(self, kind: Schema) -> bool:
        """Whether the catalogue has this table with something in it, readable or not."""
        return kind in self._sources.names and kind not in self._empty

    def require(self, kind: Schema, reason: str = "") -> None:
        """Refuse the catalogue if it lacks this table, or if the table has no rows."""
        if grid := self._empty.pop(kind, None):
            fault = "has no rows under its header" if grid.lines else "is empty"
            self._diagnostics.refuse(Location(grid.name), f"{fault}; fill it in{reason}")
        elif kind not in self._sources.names:
            message = self._sources.lacking(kind) + reason
            self._diagnostics.refuse_missing(self._sources.place, message)

    def note_empty_tables(self) -> None:
        """Warn of the optional tables that have no rows."""
        for kind, grid in self._empty.items():
            effect = (
                "the plan is not compared with today" if kind is schema.STOCK else "it is not used"
            )
            self._diagnostics.warn(
                Location(grid.name),
                f"has no rows, so {effect}",
                # A file without even a header is a failed export, and not a template left empty.
                ignores_requirement=kind in (schema.TARGETS, schema.LIMITS) and not grid.lines,
            )

    def warehouse_names(self) -> list[str]:
        """Return the warehouses of the transfers and warehouses tables, or else of the others."""
        kinds = _NETWORK_TABLES if any(map(self.get, _NETWORK_TABLES)) else _ROW_TABLES
        names: dict[str, str] = {}
        for name in dict.fromkeys(name for kind in kinds for name in self._warehouses_in(kind)):
            names.setdefault(appearance(name), str(name))
        return [name for name in names.values() if name]

    def _warehouses_in(self, kind: Schema) -> Iterator[str]:
        if table := self.get(kind):
            for column, fields in table.fields.items():
                if column in (columns.WAREHOUSE, columns.FROM, columns.TO):
                    yield from (line.cell(f.index) for f in fields for line in table.lines)
                elif table.is_matrix and kind is schema.TRANSFERS:
                    yield from (field.title for field in fields)

    def _read(self, kind: Schema) -> None:
        grid = self._sources.grids.get(kind)
        if grid and not grid.lines:
            self._empty[kind] = grid
        elif grid and (table := self._lay_out(grid, HeaderMatcher(kind, self._options.columns))):
            if table.lines:
                self._tables[kind] = table
            else:
                self._empty[kind] = grid

    def _lay_out(self, grid: CellGrid, matcher: HeaderMatcher) -> Table | None:
        kind, diagnostics = matcher.schema, self._diagnostics
        if kind is schema.TRANSFERS:
            return read_transfer_table(grid, matcher, diagnostics)
        if kind is schema.WAREHOUSES and self.get(schema.TRANSFERS) and not _has_key(grid, matcher):
            # Beside transfers the table is optional, and may be a list of addresses.
            diagnostics.warn(Location(grid.name), 'has no column "warehouse", so it is not used')
            return None
        if kind in (schema.DEMANDS, schema.STOCK):
            rows = stacked(grid, matcher, NameIndex(self.warehouse_names()), diagnostics)
            return read_table(rows, matcher, diagnostics) if rows else None
        return read_table(grid, matcher, diagnostics, self.waived)

    def _check_mapping(self) -> None:
        """Warn of each mapped header that no table has, or whose new name is no column of it."""
        unused = [
            quoted(f"{header}={name}")
            for header, name in self._options.columns.items()
            if not any(_applies({header: name}, *each) for each in self._sources.grids.items())
        ]
        if unused:
            self._diagnostics.warn(
                self._sources.place,
                f"these mappings are not used, since no table has both the header and such a "
                f"column: {listed(unused)}",
            )


def _has_key(grid: CellGrid, matcher: HeaderMatcher) -> bool:
    return any(columns.WAREHOUSE in matcher.columns_in(line) for line in grid.lines[:SEARCHED_ROWS])


def _applies(mapping: dict[str, str], kind: Schema, grid: CellGrid) -> bool:
    matcher = HeaderMatcher(kind, mapping)
    titles: Collection[str] = {cell for line in grid.lines[:SEARCHED_ROWS] for cell in line.cells}
    if kind is schema.TRANSFERS:
        titles = {*titles, columns.FROM.key}
    # The name for a matrix's corner has its unit in brackets.
    names = [name for title in titles if (name := matcher.mapped(title)) is not None]
    return any(not name or "(" in name or kind.match(name) for name in names)
