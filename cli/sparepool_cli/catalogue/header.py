"""Finds a table's header among titles and notes, and what each of its cells names."""

import re
from collections.abc import Sequence
from dataclasses import dataclass

from sparepool.internal.checks import quoted, suggestion
from sparepool_cli.catalogue.grid import Grid, Line
from sparepool_cli.catalogue.problems import Place, Problems
from sparepool_cli.catalogue.schema import Column, Kind, Schema
from sparepool_cli.catalogue.units import Label, read_label

SEARCHED_ROWS = 50

_BRACKETED = re.compile(r"[(\[\uff08].*")


@dataclass(frozen=True, slots=True)
class Field:
    """A column as this file has it: where it is, what it is called, and in which units."""

    column: Column
    index: int
    title: str
    units: Label


def find_header(grid: Grid, schema: Schema) -> int | None:
    """Return the position of the line that names the most columns, if any names two."""
    counts = [
        len({match[0] for cell in line.cells if cell and (match := schema.match(cell))})
        for line in grid.lines[:SEARCHED_ROWS]
    ]
    return counts.index(max(counts)) if max(counts, default=0) > 1 else None


def is_units_row(line: Line) -> bool:
    """Whether a line under the header holds nothing but units, such as "h" and "EUR"."""
    labels = [read_label(cell) for cell in line.cells]
    return not any(label.words for label in labels)


def read_fields(
    header: Line, units: Line | None, schema: Schema, file: str, problems: Problems
) -> dict[Column, list[Field]]:
    """Match a header to the schema. A column may be there twice, as in hours and in days."""
    matches = {index: schema.match(title) for index, title in enumerate(header.cells) if title}
    best: dict[Column, int] = {}
    for column, rank in filter(None, matches.values()):
        best[column] = min(rank, best.get(column, rank))
    fields: dict[Column, list[Field]] = {}
    for index, match in matches.items():
        title = header.cells[index]
        place = Place(file, header.number, title)
        if match is None:
            _note_unknown(place, schema, [c for c in schema.columns if c not in best], problems)
        elif match[0].kind is Kind.TEXT and match[1] > best[match[0]]:
            problems.warn(place, f"is not used, since another column holds the {match[0].key}")
        else:
            label = read_label(f"{title} {units.cell(index) if units else ''}")
            fields.setdefault(match[0], []).append(Field(match[0], index, title, label))
    for choice in schema.required:
        if not any(column in fields for column in choice):
            names = " or ".join(quoted(column.key) for column in choice)
            problems.refuse(Place(file, header.number), f"has no column {names}; add it")
    return fields


def _note_unknown(
    place: Place, schema: Schema, absent: Sequence[Column], problems: Problems
) -> None:
    title = place.column
    match = schema.match(_BRACKETED.sub("", title))
    if match and match[0] in absent:
        problems.refuse(
            place,
            "has a unit that is not understood; convert the values if need be, "
            f"and name the column {quoted(match[0].key)}",
        )
        return
    keys = [column.key for column in absent]
    hint = suggestion(title, keys) or (keys and f"; it could be one of {', '.join(keys)}") or ""
    problems.warn(place, f"is not a column of the {schema.name} table, and is not used{hint}")
