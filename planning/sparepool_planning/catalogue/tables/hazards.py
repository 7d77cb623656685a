"""Points out what is counted but not seen, and unused columns that change the meaning of rows."""

from collections import defaultdict

from sparepool.internal.checks import listed, quoted
from sparepool_planning.catalogue import columns
from sparepool_planning.catalogue.diagnostics import Location, ReadingOption, rows_listed
from sparepool_planning.catalogue.grid import Line, column_letter
from sparepool_planning.catalogue.tables.table import Table
from sparepool_planning.catalogue.text.dates import month_number, read_date
from sparepool_planning.catalogue.text.units import PIECES, read_label

# A header made only of these and of units of time says when a row was true.
_PERIOD_WORDS = {"date", "period", "quarter", "snapshot", "as", "at", "on", "asof", "key", "stock"}
_PERIOD_WORDS |= {"report", "reporting", "fiscal", "posting", "inventory", "count", "end", "ending"}
_UNIT_WORDS = {"uom", "unit", "bun", "meins", "measure", "um"}


def note_hazards(table: Table) -> None:
    """Warn of hidden and struck cells, of cells without a header, and of columns of units."""
    _note_appearance(table)
    _note_unnamed_columns(table)
    for index in table.unused:
        _note_units(table, index)


def check_repeats(table: Table) -> None:
    """Check the rows whose amounts add up because they agree in every column that is used."""
    amounts = {f.index for column, fields in table.fields.items() if column.adds_up for f in fields}
    keys = {f.index for fields in table.fields.values() for f in fields} - amounts
    others = [i for i in range(len(table.header.cells)) if i not in keys and i not in amounts]
    parts = [field.index for field in table.fields.get(columns.PART, ())]
    first: dict[tuple[str, ...], Line] = {}
    repeats, differing = [], defaultdict(list)
    for line in table.lines:
        earlier = first.setdefault(tuple(map(line.cell, keys)), line)
        if earlier is not line and any(map(line.cell, parts)):
            differences = [index for index in others if line.cell(index) != earlier.cell(index)]
            for index in differences:
                differing[index].append((earlier, line))
            if not differences:
                repeats.append(f"row {line.number} repeats row {earlier.number}")
    if repeats:
        table.diagnostics.warn(
            Location(table.grid.name),
            f"{listed(repeats)}; their amounts add up, so remove any that is there by mistake",
        )
    for index in table.unused:
        if index in differing:
            _note_added_rows(table, index, *differing[index][0])


def _note_added_rows(table: Table, index: int, earlier: Line, later: Line) -> None:
    title, cells = table.header.cell(index), (earlier.cell(index), later.cell(index))
    place = Location(table.grid.name, table.header.number, title)
    example = (
        f"rows {earlier.number} and {later.number} are for the same part and warehouse, with "
        f"{quoted(cells[0])} and {quoted(cells[1])} in this column"
    )
    label = read_label(title)
    is_period = _PERIOD_WORDS.issuperset(label.words) and bool(label.words or label.hours)
    are_dates = all(read_date(cell) or month_number(cell) for cell in cells)
    has_rates = columns.FAILURES in table.fields
    if not (is_period or (has_rates and are_dates and not cells[0].isdecimal())):
        table.diagnostics.warn(
            place, f"{example}; such rows are added up, so remove any that should not count"
        )
        return
    remedy = (
        'name the table "failures" to have rates fitted to it, or give one average row'
        if has_rates
        else "keep only the latest"
    )
    table.diagnostics.refuse(
        place,
        f"{example}, so the table looks like a history, whose periods must not be added up; "
        f"{remedy}. If the rows do add up, remove this column or ignore it",
        ReadingOption("columns", ("",), title),
    )


def _note_appearance(table: Table) -> None:
    look, name, warn = table.grid.appearance, table.grid.name, table.diagnostics.warn
    if look.is_hidden:
        warn(Location(name), "is hidden, and is read all the same; delete it if it should not be")
    for rows, state in ((look.hidden_rows, "hidden"), (look.struck_rows, "struck through")):
        numbers = list(dict.fromkeys(line.number for line in table.lines if line.number in rows))
        if numbers:
            verb = "is" if len(numbers) == 1 else "are"
            warn(
                Location(name, numbers[0] if len(numbers) == 1 else None),
                f"{rows_listed(numbers)} {verb} {state}, and {verb} counted all the same; "
                "delete any row that should not count",
            )
    fields = [field for fields in table.fields.values() for field in fields]
    if hidden := [f for f in fields if any(f.index in each for each in look.hidden_columns)]:
        titles = listed([quoted(field.title) for field in hidden])
        warn(Location(name), f"these columns are hidden, and are used all the same: {titles}")


def _note_unnamed_columns(table: Table) -> None:
    header = table.header
    # In a CSV file, a row that is longer than the header reports that itself.
    width = len(header.cells)
    lines = [line for line in table.lines if not table.grid.separator or len(line.cells) <= width]
    used = {field.index for fields in table.fields.values() for field in fields}
    for index in range(max((len(line.cells) for line in lines), default=0)):
        is_unnamed = not header.cell(index) and index not in used
        if is_unnamed and (line := next((n for n in lines if n.cell(index)), None)):
            table.diagnostics.warn(
                Location(table.grid.name, line.number, column_letter(index)),
                f"has no header, so {quoted(line.cell(index))} and what is below it are not used",
            )


def _note_units(table: Table, index: int) -> None:
    """Warn of a column that gives the units of other columns, unless they are all pieces."""
    title = table.header.cell(index)
    values = list(dict.fromkeys(filter(None, (line.cell(index) for line in table.lines))))
    if _UNIT_WORDS.intersection(read_label(title).words) and len(read_label(title).words) < 4:
        labels = {value: read_label(value) for value in values}
        odd = [
            value
            for value, label in labels.items()
            if value.replace(" ", "").isalpha()
            and (label.hours or label.km or not PIECES.issuperset(label.words))
        ]
    else:
        labels_are_units = (_is_unit(value) for value in values)
        odd = values if all(labels_are_units) else []
    if odd:
        table.diagnostics.warn(
            Location(table.grid.name, table.header.number, title),
            f"seems to give units ({listed([quoted(value) for value in odd])}), but each number is "
            "read in the unit of its own header, and each quantity as single spares; "
            "convert the numbers, or write the unit beside each",
        )


def _is_unit(text: str) -> bool:
    label = read_label(text)
    return len(text) > 1 and not label.words and bool(label.hours or label.km or label.currency)
