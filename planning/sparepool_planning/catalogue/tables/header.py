"""Finds a table's header among titles and notes, and what each of its cells names."""

import re
from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass

from sparepool.internal.checks import listed, quoted, suggestion
from sparepool_planning.catalogue import columns, schema
from sparepool_planning.catalogue.columns import Column, Kind
from sparepool_planning.catalogue.diagnostics import Diagnostics, Location, ReadingOption
from sparepool_planning.catalogue.grid import SEARCHED_ROWS, CellGrid, Line
from sparepool_planning.catalogue.schema import OTHER_NAME_RANK, Match, Schema
from sparepool_planning.catalogue.text.names import appearance
from sparepool_planning.catalogue.text.numbers import read_number
from sparepool_planning.catalogue.text.units import Label, read_label

_BRACKETED = re.compile(r"[(\[\uff08].*", re.DOTALL)
_MIN = re.compile(r"(?<![a-z])min(?![a-z])")
_REMARKS = {"note", "notes", "comment", "comments", "remark", "remarks", "description"}
_MAPPED_RANK = -1  # The caller's word beats every name.


@dataclass(frozen=True, slots=True)
class Field:
    """A column as this file has it: where it is, what it is called, and in which units."""

    column: Column
    index: int
    title: str
    units: Label


class HeaderMatcher:
    """Says which column of one table a header names, given the caller's mapping of headers."""

    def __init__(self, table: Schema, mapping: Mapping[str, str]) -> None:
        self.schema = table
        self._mapping = {appearance(header): name for header, name in mapping.items()}

    def mapped(self, title: str) -> str | None:
        """Return the name that the caller gave this header. It is empty for one to ignore."""
        if not self._mapping:
            return None
        key = appearance(title)
        return self._mapping.get(f"{self.schema.name}.{key}", self._mapping.get(key))

    def match(self, title: str) -> Match | None:
        """Return the column that a header names, if it names one."""
        name = self.mapped(title)
        if name and (found := self.schema.match(name)):
            return found._replace(rank=_MAPPED_RANK)
        return self.schema.match(title) if title and name != "" else None

    def columns_in(self, line: Line) -> set[Column]:
        """Return the columns that a line's cells name."""
        return {match.column for cell in line.cells if (match := self.match(cell))}


def find_header(grid: CellGrid, matcher: HeaderMatcher) -> int | None:
    """Return the position of the line that names the most columns, or that looks like a header."""
    lines = grid.lines[:SEARCHED_ROWS]
    scores = [(len(matcher.columns_in(line)), sum(map(bool, line.cells))) for line in lines]
    counts = [count for count, _ in scores]
    if max(counts, default=0) > 1:
        return counts.index(max(counts))
    # One name may be a title's. It is the header's if the line is as wide as the rows under it.
    widest = max((width for _, width in scores), default=0)
    for position, (line, (count, width)) in enumerate(zip(lines, scores, strict=True)):
        is_words = width > 1 and not any(map(read_number, line.cells))
        if 2 * width > widest and (count or is_words):
            return position
    return None


def is_units_row(line: Line) -> bool:
    """Whether a line under the header holds units, such as "h" and "EUR", and no number."""
    labels = [read_label(cell) for cell in line.cells]
    known = sum(bool(each.hours or each.currency or each.is_percent or each.km) for each in labels)
    unknown = sum(bool(label.words) for label in labels)
    return not unknown or (known > unknown and not any(map(read_number, line.cells)))


class Header:
    """A header matched to its table. A column may be there twice, as in hours and in days."""

    def __init__(
        self,
        line: Line,
        unit_rows: Sequence[Line],
        matcher: HeaderMatcher,
        file: str,
        diagnostics: Diagnostics,
    ) -> None:
        self.line = line
        self.matcher = matcher
        self.fields: dict[Column, list[Field]] = {}
        self.unused: list[int] = []  # Not counting those that the caller said to ignore.
        self._unit_rows = unit_rows
        self._file = file
        self._diagnostics = diagnostics

    def read_fields(self, taken: Collection[int] = ()) -> None:
        """Fill `fields` and `unused`, leaving out the columns at the indexes in `taken`."""
        titles = {
            index: title
            for index, title in enumerate(self.line.cells)
            if title and index not in taken and self.matcher.mapped(title) != ""
        }
        matches = {index: self._match(title) for index, title in titles.items()}
        best: dict[Column, int] = {}
        for found in filter(None, matches.values()):
            best[found.column] = min(found.rank, best.get(found.column, found.rank))
        for index, match in matches.items():
            if match is None:
                self._read_unknown(index, best)
            elif rival := self._rival(match, best):
                self._leave_unused(index, f"is not used, since another column holds the {rival}")
            else:
                self._read_known(index, match)

    def check_required(self, waived: Collection[Column]) -> bool:
        """Refuse the table if it lacks a column that it needs, and list the headers found."""
        missing = [
            choice
            for choice in self.matcher.schema.required
            if not any(column in self.fields or column in waived for column in choice)
        ]
        if missing:
            wanted = ", and ".join(
                f"no column {' or '.join(quoted(column.key) for column in choice)}"
                for choice in missing
            )
            found = listed([quoted(self.line.cells[index]) for index in self.unused])
            remedy = (
                f"the headers that were not understood are {found}, so rename the right one "
                "or map it"
            )
            keys = tuple(column.key for choice in missing for column in choice)
            self._diagnostics.refuse(
                Location(self._file, self.line.number),
                f"has {wanted}; {remedy if found else 'add what is missing'}",
                ReadingOption("columns", keys) if found else None,
            )
        return not missing

    def place(self, index: int) -> Location:
        """Return where one of the header's cells is."""
        return Location(self._file, self.line.number, self.line.cell(index))

    def _match(self, title: str) -> Match | None:
        match = self.matcher.match(title)
        if match and match.rank != _MAPPED_RANK and match.units.hours:
            # Beside "Lead time max", the last word of "Lead time min" is no unit.
            opposite = _MIN.sub("max", title.casefold())
            if opposite != title.casefold() and opposite in map(str.casefold, self.line.cells):
                return None
        return match

    def _rival(self, match: Match, best: Mapping[Column, int]) -> str:
        """Return what a better column holds, if this one must give way to it."""
        column, rank = match.column, match.rank
        if column is columns.DISTANCE and columns.HOURS in best and rank != _MAPPED_RANK:
            return "time"
        is_vague = not column.is_number or rank >= OTHER_NAME_RANK or best[column] == _MAPPED_RANK
        return column.key if rank > best[column] and is_vague else ""

    def _read_known(self, index: int, match: Match) -> None:
        column, title = match.column, self.line.cells[index]
        unit = " ".join(filter(None, (row.cell(index) for row in self._unit_rows)))
        if not unit or (match.rank == _MAPPED_RANK and match.units.hours):
            label = match.units
        elif column.is_number and column.kind is not Kind.COUNT and read_label(unit).words:
            self._refuse_unit(index, f"a unit, {quoted(unit)},", column)
            return
        else:
            label = read_label(f"{self.matcher.mapped(title) or title} {unit}")
        self.fields.setdefault(column, []).append(Field(column, index, title, label))

    def _read_unknown(self, index: int, best: Collection[Column]) -> None:
        table, title = self.matcher.schema, self.line.cells[index]
        absent = [column for column in table.columns if column not in best]
        bare = table.match(_BRACKETED.sub("", title))
        if bare and bare.column in absent and _would_be_missed(bare, table, best):
            self._refuse_unit(index, "a unit", bare.column)
            return
        if column := _time_without_unit(title, absent, table):
            self.fields.setdefault(column, [])
            self._diagnostics.refuse(
                self.place(index),
                f"does not say its unit of time; if it holds the {column.names.split(', ')[-1]}, "
                f"name it {quoted(column.key)} or with another unit, such as days, or map it",
                ReadingOption("columns", unit_choices(column), title),
            )
            return
        keys = tuple(column.key for column in absent)
        message = f"is not a column of the {table.name} table, so it is not used"
        if table in (schema.PARTS, schema.STOCK, schema.DEMANDS) and schema.names_a_requirement(
            title
        ):
            message += ", and the plan may not keep to it; put it in the targets or limits table"
            keys = keys if suggestion(title, keys) else ()
            message += ", or rename it, or map it" if keys else ""
        elif hint := suggestion(title, keys):
            message += f"{hint} If so, rename it or map it"
        elif keys:
            message += f"; if it is one of {', '.join(keys)}, rename it or map it"
        self._leave_unused(index, message, ReadingOption("columns", keys, title) if keys else None)

    def _leave_unused(self, index: int, message: str, option: ReadingOption | None = None) -> None:
        title = self.line.cells[index]
        is_requirement = schema.names_a_requirement(title) or (
            self.matcher.schema in (schema.TARGETS, schema.LIMITS)
            and title.casefold() not in _REMARKS
        )
        self.unused.append(index)
        self._diagnostics.warn(
            self.place(index), message, option, ignores_requirement=is_requirement
        )

    def _refuse_unit(self, index: int, unit: str, column: Column) -> None:
        self.fields.setdefault(column, [])
        self._diagnostics.refuse(
            self.place(index),
            f"has {unit} that is not understood; convert its values if need be, then rename the "
            f"column to {quoted(column.key)} or map it",
            ReadingOption("columns", unit_choices(column), self.line.cells[index]),
        )


def unit_choices(column: Column) -> tuple[str, ...]:
    """Return the column's name in each of its usual units."""
    if column.kind is Kind.DISTANCE:
        return ("distance_km", "distance_m", "distance_miles")
    if not column.needs_time_unit:
        return (column.key,)
    if column is columns.HOURS:
        return ("hours", "minutes", "seconds", "days")
    stem = column.key.rpartition("_")[0]
    units = ("hour", "day", "week", "month", "year")
    return tuple(f"{stem}_{unit}{'' if column.per else 's'}" for unit in units)


def _would_be_missed(bare: Match, table: Schema, found: Collection[Column]) -> bool:
    """Whether the plan would go wrong without a column, so that a strange unit must stop it."""
    if any(bare.column in choice and not set(choice) & set(found) for choice in table.required):
        return True
    return bare.column.is_number and bare.rank < OTHER_NAME_RANK


def _time_without_unit(title: str, absent: Sequence[Column], table: Schema) -> Column | None:
    """Return the required time that a header such as "Min lead time" may mean."""
    label = read_label(title)
    match = table.match(" ".join(label.words[1:])) or table.match(" ".join(label.words[:-1]))
    if match and not label.hours and match.column in absent and [match.column] in table.required:
        return match.column if match.column.kind is Kind.DURATION else None
    return None
