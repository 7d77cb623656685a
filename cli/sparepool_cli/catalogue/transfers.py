"""The transfers table, as a from-by-to matrix or as rows of from, to and hours."""

import itertools
import math
import re
from collections import Counter
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from decimal import Decimal
from typing import NamedTuple

from sparepool import Warehouse
from sparepool.internal import limits
from sparepool.internal.checks import quoted, suggestion
from sparepool_cli.catalogue.body import without_footer
from sparepool_cli.catalogue.grid import Grid
from sparepool_cli.catalogue.header import SEARCHED_ROWS, Field, find_header, is_units_row
from sparepool_cli.catalogue.numbers import read_number
from sparepool_cli.catalogue.problems import Place, Problems, listed
from sparepool_cli.catalogue.schema import FROM, HOURS, TO, TRANSFERS
from sparepool_cli.catalogue.table import Table, read_table
from sparepool_cli.catalogue.units import HOUR, Label, read_label
from sparepool_cli.catalogue.values import CellError, is_blank, name_in

_DISTANCES = {"km", "kilometres", "kilometers", "miles"}
_OTHER_UNIT = re.compile(
    rf"\b({'|'.join(_DISTANCES)}|seconds|min|mins|minutes|days|weeks)\b|\((s|mi|d|day|w|wk|week)\)",
    re.IGNORECASE,
)
_IN_BRACKETS = re.compile(r"[(\[]([^)\]]*)")
_DIRECTIONS = {"from", "to", "row", "rows", "column", "columns"}
_MATRIX_ROWS = SEARCHED_ROWS + limits.MAX_WAREHOUSES


@dataclass(frozen=True)
class Network:
    """The warehouses, sorted by id. If the table has faults, only `ids` is filled."""

    file: str
    ids: Sequence[str]
    warehouses: Sequence[Warehouse] = ()


class _Leg(NamedTuple):
    source: str
    destination: str
    hours: float | None  # None where the cell is wrong, which is already noted.
    place: Place


def read_transfer_table(grid: Grid, problems: Problems) -> Table | None:
    """Recognise the layout. A matrix becomes a table with a column of hours a destination."""
    corner = None if _is_listed(grid) else _find_corner(grid)
    if corner:
        return _matrix(grid, *corner, problems)
    if grid.lines and find_header(grid, TRANSFERS) is None:
        problems.refuse(
            Place(grid.name),
            "has no header; it needs the columns from, to and hours, or a matrix with the same "
            "warehouses along its top and down its side",
        )
        return None
    return read_table(grid, TRANSFERS, problems)


def _is_listed(grid: Grid) -> bool:
    # A matrix can seem to name two columns: "from", and a warehouse called TO or H.
    position = find_header(grid, TRANSFERS)
    cells = () if position is None else grid.lines[position].cells
    return {match[0] for cell in cells if (match := TRANSFERS.match(cell))} >= {FROM, TO, HOURS}


def _find_corner(grid: Grid) -> tuple[int, int] | None:
    """Return the line and column whose cells name the same warehouses, if any do."""
    lines = [[cell.casefold() for cell in line.cells] for line in grid.lines[:_MATRIX_ROWS]]
    best, corner = 0, None
    for top, header in enumerate(lines[:SEARCHED_ROWS]):
        for side in (index for index, cell in enumerate(header) if not read_number(cell)):
            titles = {cell for index, cell in enumerate(header) if cell and index != side}
            below = {line[side] for line in lines[top + 1 :] if side < len(line)}
            shared = len(titles & below)
            if shared > best and 2 * shared >= len(titles):
                best, corner = shared, (top, side)
    return corner


def _matrix(grid: Grid, top: int, side: int, problems: Problems) -> Table:
    header, *lines = grid.lines[top:]
    under = lines.pop(0).cells if is_units_row(lines[0]) else ()
    units = Label(hours=_matrix_unit(grid, top, side, under, problems))
    body = without_footer(lines, grid, problems)
    sources = {line.cell(side).casefold() for line in body}
    destinations = []
    for index, title in enumerate(header.cells):
        if index == side or not title:
            continue
        if title.casefold() in sources or any(read_number(line.cell(index)) for line in body):
            destinations.append(Field(HOURS, index, title, units))
        else:
            problems.warn(Place(grid.name, header.number, title), "holds no times, and is not used")
    fields = {
        FROM: [Field(FROM, side, header.cell(side) or FROM.key, Label())],
        HOURS: destinations,
    }
    return Table(grid, header, fields, body, problems, is_matrix=True)


def _matrix_unit(
    grid: Grid, top: int, side: int, under: Sequence[str], problems: Problems
) -> frozenset[Decimal]:
    """Return the unit that the corner names, or hours if nothing speaks against that."""
    text = grid.lines[top].cell(side)
    corner = read_label(" ".join([text, *under]))
    place = Place(grid.name, grid.lines[top].number, text)
    asides = set(read_label(" ".join(_IN_BRACKETS.findall(text))).words) - _DIRECTIONS
    titles = " ".join(cell for line in grid.lines[:top] for cell in line.cells)
    remedy = 'name the unit of time in the corner, as in "from (hours)" or "from (minutes)"'
    if len(corner.hours) > 1 or corner.currency or _DISTANCES.intersection(corner.words):
        problems.refuse(place, "the matrix must hold times in one unit; convert them to hours")
    elif asides and not corner.hours:
        problems.refuse(place, f"has a unit that is not understood; {remedy}")
    elif not corner.hours and (unit := _OTHER_UNIT.search(titles)):
        problems.refuse(place, f"the title speaks of {unit[0]}; {remedy}")
    if corner.words[:1] == ("to",):
        problems.refuse(place, 'each row must hold the times from one warehouse, under "from"')
    return corner.hours or frozenset([HOUR])


def read_network(table: Table) -> Network:
    file, problems = table.grid.name, table.problems
    legs = list(_matrix_legs(table) if table.is_matrix else _listed_legs(table))
    ids = sorted({name for leg in legs for name in (leg.source, leg.destination)})
    if problems.fatal and not ids:
        return Network(file, ids)
    if not 0 < len(ids) <= limits.MAX_WAREHOUSES:
        problems.refuse(
            Place(file), f"names {len(ids):,} warehouses; it needs 1 to {limits.MAX_WAREHOUSES}"
        )
        return Network(file, ids)
    given = _by_direction(legs, problems)
    hours = {(to, source): leg.hours for (source, to), leg in given.items()}
    hours |= {direction: leg.hours for direction, leg in given.items()}
    if missing := [pair for pair in itertools.combinations(ids, 2) if pair not in hours]:
        _refuse_missing(missing, legs, problems)
    _check_one_way_zeros(given, math.comb(len(ids), 2), problems)
    if problems.fatal:
        return Network(file, ids)
    return Network(
        file,
        ids,
        tuple(Warehouse(one, [hours.get((one, to)) or 0.0 for to in ids]) for one in ids),
    )


def _refuse_missing(
    missing: Sequence[tuple[str, str]], legs: Sequence[_Leg], problems: Problems
) -> None:
    """Name each gap at the warehouse that has most, since a misspelt name lacks nearly all."""
    gaps = Counter(name for pair in missing for name in pair)
    lacking: dict[str, list[str]] = {}
    for pair in missing:
        name, other = sorted(pair, key=lambda name: -gaps[name])
        lacking.setdefault(name, []).append(other)
    rows = {name: leg.place.row for leg in reversed(legs) for name in (leg.destination, leg.source)}
    for name, others in lacking.items():
        problems.refuse(
            Place(legs[0].place.file, rows[name]),
            f"{quoted(name)} has no time to or from {listed([quoted(each) for each in others])}; "
            "every two warehouses need one, so add it or mend a misspelt name",
        )


def _check_one_way_zeros(
    given: Mapping[tuple[str, str], _Leg], pair_count: int, problems: Problems
) -> None:
    """Half a matrix is often padded with zeros, which would make every loan one way instant."""
    zeros = [
        leg
        for leg in given.values()
        if leg.hours == 0 and given.get((leg.destination, leg.source), leg).hours
    ]
    if zeros:
        pairs = listed([f"{quoted(leg.source)} to {quoted(leg.destination)}" for leg in zeros])
        note = problems.refuse if len(zeros) == pair_count > 1 else problems.warn
        note(
            zeros[0].place,
            f"the time is 0 from {pairs}, but not back; "
            "where one direction stands for both, leave the other empty",
        )


def _by_direction(legs: Sequence[_Leg], problems: Problems) -> dict[tuple[str, str], _Leg]:
    given: dict[tuple[str, str], _Leg] = {}
    for leg in legs:
        first = given.setdefault((leg.source, leg.destination), leg)
        if leg.source == leg.destination and leg.hours:
            problems.refuse(leg.place, f"is the time from {quoted(leg.source)} to itself; enter 0")
        elif first.hours != leg.hours and None not in (first.hours, leg.hours):
            problems.refuse(
                leg.place,
                f"row {first.place.row} gives another time from {quoted(leg.source)} to "
                f"{quoted(leg.destination)}; keep one",
            )
    return given


def _listed_legs(table: Table) -> Iterator[_Leg]:
    for row in table.rows():
        if row.is_aligned():
            source, destination, hours = row.name(FROM), row.name(TO), row.number(HOURS)
            if source and destination:
                yield _Leg(source, destination, hours, row.place(HOURS))


def _matrix_legs(table: Table) -> Iterator[_Leg]:
    rows = [(row, name) for row in table.rows() if row.is_aligned() and (name := row.name(FROM))]
    # A header may be in another case than the rows, which give the spelling.
    spelling = {name.casefold(): name for _, name in rows} | {name: name for _, name in rows}
    destinations = [
        (field, spelling.get(field.title) or spelling.get(field.title.casefold(), str(field.title)))
        for field in table.fields[HOURS]
        if _is_named(field, table)
    ]
    names = [name for _, name in destinations]
    for row, source in rows:
        # Half a matrix may lack one column. A row that is only misspelt has a 0 or a gap.
        times = (read_number(row.line.cell(field.index)) for field, _ in destinations)
        if source not in names and not all(t and all(t.readings.values()) for t in times):
            hint = suggestion(source, names) or "; add one"
            row.fail(FROM, f"{quoted(source)} has a row but no column{hint}")
            continue
        yield _Leg(source, source, 0.0, row.place(FROM))
        for field, destination in destinations:
            if not is_blank(row.line.cell(field.index)):
                place = Place(table.grid.name, row.line.number, field.title)
                yield _Leg(source, destination, row.read(field), place)


def _is_named(field: Field, table: Table) -> bool:
    try:
        name_in(field.title)
    except CellError as error:
        table.problems.refuse(Place(table.grid.name, table.header.number, field.title), str(error))
        return False
    return True
