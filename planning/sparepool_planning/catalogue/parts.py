"""The rows of the parts, demands and stock tables, gathered part by part."""

import math
import re
from collections.abc import Collection, Iterator, Mapping, Sequence
from dataclasses import dataclass, field

from sparepool import Costs, Demand, Instance, InvalidInputError, StockLimit, Stockout, Warehouse
from sparepool.internal import limits
from sparepool.internal.checks import listed, quoted
from sparepool_planning.catalogue import columns as c
from sparepool_planning.catalogue.diagnostics import Location, ReadingOption
from sparepool_planning.catalogue.tables.table import Row, Table
from sparepool_planning.catalogue.tables.values import is_blank
from sparepool_planning.catalogue.text.names import NameIndex
from sparepool_planning.catalogue.text.units import PIECES, read_label
from sparepool_planning.demand import FailureLog, Fit, fit_part

_STOCKOUT_RULES = {
    "backorder": Stockout.BACKORDER,
    "nextreturn": Stockout.NEXT_RETURN,
    "outsidesupply": Stockout.OUTSIDE_SUPPLY,
}
_REQUIRED = (c.REPLENISHMENT, c.TRANSFER_PER_HOUR, c.EMERGENCY_COST, c.TARGET)
_OPTIONAL = (
    c.MTBF,
    c.HOLDING,
    c.UNIT_PRICE,
    c.HOLDING_RATE,
    c.TRANSFER_FIXED,
    c.EMERGENCY_TIME,
    c.SUBSTITUTION,
    c.LOT_SIZE,
)
# A holding cost worked out from the price is often rounded.
_HOLDING_TOLERANCE = 0.01
# What Excel leaves of a long part number when it opens a CSV file and saves it again.
_ROUNDED_BY_EXCEL = re.compile(r"\d([.,]\d+)?E\+\d\d")


@dataclass
class PartBuilder:
    """One part as far as it has been read. A wrong cell is noted and leaves no value."""

    row: Row
    values: Mapping[c.Column, float]
    stockout: Stockout = Stockout.BACKORDER
    is_placeholder: bool = False  # Its row is unreadable, but its other rows are checked.
    demands: list[Demand] = field(default_factory=list)
    stock: dict[str, int] = field(default_factory=dict)
    fit: Fit | None = None

    def add_demand(self, row: Row, warehouse: str | None, *, needs_rate: bool) -> None:
        """Check a row of the demands table, and keep it unless `warehouse` is unknown.

        Without `needs_rate`, a failure log gives the rate, so installed units need no MTBF.
        """
        installed = row.number(c.INSTALLED, required=False)
        failures = row.number(c.FAILURES, required=False)
        mtbf = row.number(c.MTBF, required=False) or self.values.get(c.MTBF)
        substitution = row.number(c.SUBSTITUTION, required=False)
        if substitution is None:
            substitution = self.values.get(c.SUBSTITUTION, 0.0)
        self._check_demand(row, needs_rate)
        if warehouse:
            self.demands.append(
                Demand(
                    warehouse=warehouse,
                    site=row.text(c.SITE),
                    installed=None if installed is None else int(installed),
                    mtbf_hours=None if installed is None else mtbf,
                    failures_per_year=failures,
                    substitution_hours=substitution,
                )
            )

    def _check_demand(self, row: Row, needs_rate: bool) -> None:
        if not row.has(c.INSTALLED):
            row.require(c.INSTALLED, c.FAILURES)
        elif row.has(c.FAILURES):
            row.fail(c.FAILURES, "is given as well as the units installed; keep one")
        elif (
            needs_rate and not self.is_placeholder and self.row.lacks(c.MTBF) and row.lacks(c.MTBF)
        ):
            self.row.fail(
                c.MTBF,
                "has no mtbf_hours, which its installed units need; "
                "fill it in, or give failures_per_year in the demands",
            )

    def add_stock(self, row: Row, warehouse: str | None) -> None:
        """Check a row of the stock table, and count it unless `warehouse` is unknown."""
        quantity = row.number(c.QUANTITY)
        if warehouse and quantity is not None:
            self.stock[warehouse] = self.stock.get(warehouse, 0) + int(quantity)
            if sum(self.stock.values()) > limits.MAX_SPARES:
                row.fail(
                    c.QUANTITY,
                    f"takes the part above the limit of {limits.MAX_SPARES:,} spares; "
                    "check the number, or count the part in packs",
                )

    def stock_at(self, warehouses: Sequence[str]) -> tuple[int, ...]:
        """Return today's stock in the order of these warehouses."""
        return tuple(self.stock.get(name, 0) for name in warehouses)

    def fit_to(self, log: FailureLog, warehouses: Sequence[str]) -> None:
        """Replace the stated demands by those fitted to the log and to them."""
        lot_size = self.values.get(c.LOT_SIZE)
        self.fit = fit_part(
            log,
            self.row.part,
            warehouses=warehouses,
            replenishment_hours=self.values[c.REPLENISHMENT],
            stated_demands=self.demands,
            stated_lot_size=None if lot_size is None else int(lot_size),
            substitution_hours=self.values.get(c.SUBSTITUTION, 0.0),
            stock_today=self.stock_at(warehouses),
        )
        self.demands = list(self.fit.demands)

    def instance(
        self, warehouses: Sequence[Warehouse], stock_limits: Sequence[StockLimit]
    ) -> Instance | None:
        """Build the instance of a part whose rows are all sound."""
        values = self.values
        try:
            return Instance(
                item=self.row.part,
                warehouses=warehouses,
                demands=self.demands,
                replenishment_hours=values[c.REPLENISHMENT],
                emergency_hours=values.get(c.EMERGENCY_TIME),
                stockout=self.stockout,
                costs=Costs(
                    holding_per_year=values[c.HOLDING],
                    transfer_fixed=values.get(c.TRANSFER_FIXED, 0.0),
                    transfer_per_hour=values.get(c.TRANSFER_PER_HOUR, 0.0),
                    emergency=values[c.EMERGENCY_COST],
                ),
                target_availability=values.get(c.TARGET),
                stock_limits=stock_limits,
                lot_size=self.fit.lot_size if self.fit else int(values.get(c.LOT_SIZE, 1)),
            )
        except InvalidInputError as error:
            self.row.fail(None, f"{error}; check the part's rows and their units")
            return None


def read_parts(table: Table, waived: Collection[c.Column]) -> dict[str, PartBuilder] | None:
    """Start each part of the parts table. `waived` are usual columns that a part may lack."""
    place, diagnostics = Location(table.grid.name), table.diagnostics
    if len(table.lines) > limits.MAX_JOB_PARTS:
        diagnostics.refuse(
            place, f"has more than the limit of {limits.MAX_JOB_PARTS:,} parts; split the catalogue"
        )
        return None
    builders: dict[str, PartBuilder] = {}
    for row in table.rows():
        builder = _start_part(row, waived)
        first = builders.setdefault(row.part, builder).row.line if row.part else row.line
        if first is not row.line and first.cells == row.line.cells:
            diagnostics.warn(row.place(), f"repeats row {first.number}, so it is not used")
        elif first is not row.line:
            row.fail(c.PART, f"is also in row {first.number}, with other values; keep one")
    if rounded := [quoted(part) for part in builders if _ROUNDED_BY_EXCEL.fullmatch(part)]:
        diagnostics.warn(
            place,
            f"a spreadsheet may have rounded the part numbers {listed(rounded)}; "
            "if so, export them again with the column formatted as Text",
        )
    if alike := [" and ".join(map(quoted, names)) for names in NameIndex(builders).confusable()]:
        diagnostics.warn(place, f"these look the same, but are planned apart: {listed(alike)}")
    for column in table.fields.get(c.LOT_SIZE, ()):
        if column.title.casefold() == "lot size":
            diagnostics.warn(
                Location(place.file, table.header.number, column.title),
                "is read as the spares that one failure takes, as lot_size is; "
                "if it is an order quantity, remove it or ignore it",
                ReadingOption("columns", ("",), column.title),
            )
    return builders


def _start_part(row: Row, waived: Collection[c.Column]) -> PartBuilder:
    if not row.is_aligned():
        return PartBuilder(row, {}, is_placeholder=True)
    if sum(map(bool, row.line.cells)) == 1:
        row.fail(None, "has only one cell filled; complete the row, or remove it if it is a note")
        return PartBuilder(row, {}, is_placeholder=True)
    row.name(c.PART)
    values = dict(_numbers(row, waived))
    pieces = _price_unit(row)
    if c.UNIT_PRICE in values:
        values[c.UNIT_PRICE] /= pieces
    _note_currency(row)
    _work_out_holding(row, values)
    if len(row.currencies) > 1:
        currencies = " and ".join(sorted(row.currencies))
        row.fail(None, f"has costs in {currencies}; convert them to one currency")
    return PartBuilder(row, values, _stockout(row))


def _numbers(row: Row, waived: Collection[c.Column]) -> Iterator[tuple[c.Column, float]]:
    for column in _REQUIRED + _OPTIONAL:
        required = column in _REQUIRED and column not in waived
        if (value := row.number(column, required=required)) is not None:
            yield column, value


def _price_unit(row: Row) -> float:
    # Some systems fill this column with "EA" or "EUR", and the price is then for one piece.
    if not row.has(c.PRICE_UNIT) or PIECES.issuperset(read_label(row.text(c.PRICE_UNIT)).words):
        return 1
    return row.number(c.PRICE_UNIT) or 1


def _note_currency(row: Row) -> None:
    if is_blank(text := row.text(c.CURRENCY)):
        return
    currency = read_label(text).currency or text.upper()[: limits.MAX_TEXT_LENGTH]
    # A code such as CAD or SEK says what the row's "$" or "kr" means.
    if currency.isalpha():
        row.currencies &= {"€"}
    row.currencies.add(currency)


def _work_out_holding(row: Row, values: dict[c.Column, float]) -> None:
    price, rate = values.get(c.UNIT_PRICE), values.get(c.HOLDING_RATE)
    if price is not None and rate is not None:
        holding = values.setdefault(c.HOLDING, price * rate)
        if not holding:
            row.fail(c.UNIT_PRICE, "is zero, so spares would be free; enter the price")
        elif price and not math.isclose(holding, price * rate, rel_tol=_HOLDING_TOLERANCE):
            row.fail(
                c.HOLDING,
                f"is {holding:g} a year, but price times rate is {price * rate:g}; "
                "keep one of the two",
            )
    elif row.has(c.HOLDING):
        return
    elif not row.has(c.HOLDING_RATE):
        row.require(c.HOLDING, c.HOLDING_RATE)
    elif row.lacks(c.UNIT_PRICE):
        row.fail(c.UNIT_PRICE, "has a holding rate but no unit_price; fill it in")


def _stockout(row: Row) -> Stockout:
    text = row.text(c.STOCKOUT)
    words = () if is_blank(text) else read_label(text).words
    rule = "".join(words).removeprefix("stockout") or "backorder"
    if rule not in _STOCKOUT_RULES:
        row.fail(
            c.STOCKOUT,
            f'{quoted(text)} is not a stockout rule; enter "backorder", "next return" '
            'or "outside supply"',
        )
    if rule == "nextreturn" and row.has(c.EMERGENCY_TIME):
        row.fail(
            c.EMERGENCY_TIME,
            'cannot go with the rule "next return", which works out the wait; leave it empty',
        )
    return _STOCKOUT_RULES.get(rule, Stockout.BACKORDER)
