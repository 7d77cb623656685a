"""What is wrong with a catalogue, and where."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from typing import Literal, Self

from sparepool import InvalidInputError
from sparepool.internal.checks import listed, quoted


@dataclass(frozen=True, slots=True)
class Location:
    """Where in a catalogue something was found.

    Attributes:
        file: The file, or the workbook and its sheet.
        row: The row's number as a spreadsheet shows it, if the finding concerns one row.
        column: The column's header as it was typed, if the finding concerns one column.
    """

    file: str
    row: int | None = None
    column: str = ""

    def __str__(self) -> str:
        row = f" row {self.row}" if self.row else ""
        column = f", column {quoted(self.column)}" if self.column else ""
        return f"{self.file}{row}{column}"


@dataclass(frozen=True, slots=True)
class ReadingOption:
    """An option that settles something which the files leave in doubt.

    Attributes:
        name: The keyword argument of `read_catalogue`.
        choices: The values to choose from. It is empty if the value is free text.
        header: For the option `columns`, the header that should be mapped to one of `choices`.
    """

    name: str
    choices: tuple[str, ...] = ()
    header: str = ""

    def __str__(self) -> str:
        if self.name == "columns":
            name = self.choices[0] if len(self.choices) == 1 else "NAME"
            return f'columns={{{quoted(self.header or "HEADER")}: "{name}"}}'
        calls = " or ".join(f'{self.name}="{choice}"' for choice in self.choices)
        return calls or f"the argument {self.name}"


DECIMAL_OPTION = ReadingOption("decimal", ("point", "comma"))
ENCODING_OPTION = ReadingOption("encoding")
DATE_ORDER_OPTION = ReadingOption("date_order", ("dmy", "mdy", "ymd"))
SPEED_OPTION = ReadingOption("speed_kmh")
OBSERVED_FROM_OPTION = ReadingOption("observed_from")


@dataclass(frozen=True, slots=True)
class Diagnostic:
    """One error or warning about a catalogue.

    Attributes:
        severity: An error keeps `part` out of the plan. A warning stops nothing.
        place: Where the cause is.
        message: What is wrong and how to correct it. It names no flag and no argument.
        part: The part that it concerns, if there is one.
        option: The reading option that would settle it, if there is one.
        suggests_template: Whether a whole table is missing, so that an example would help.
        ignores_requirement: Whether it is about a column or a table that looks like a target or
            a limit, and is not used. The plan may then miss what the planner asked for.
        omits_failures: Whether it is about rows of the failures table that are left out, and that
            may belong to a planned part.
    """

    severity: Literal["error", "warning"]
    place: Location
    message: str
    part: str = ""
    option: ReadingOption | None = None
    suggests_template: bool = False
    ignores_requirement: bool = False
    omits_failures: bool = False

    def describe(self, spell_option: Callable[[ReadingOption], str] = str) -> str:
        """Return the place, the part and the message as one line.

        Args:
            spell_option: Says how the user sets a reading option, as by a command's flag.
                The default names the argument of `read_catalogue`.
        """
        part = f" (part {quoted(self.part)})" if self.part else ""
        option = f" with {spell_option(self.option)}" if self.option else ""
        return f"{self.place}{part}: {self.message}{option}"

    def __str__(self) -> str:
        return self.describe()


@dataclass(frozen=True, slots=True)
class TableSummary:
    """How one table was understood.

    Attributes:
        table: Its kind, such as "parts".
        source: The file, or the workbook and its sheet.
        row_count: The rows that were read, without titles, totals and notes.
        columns: The column that each header was taken for, or "" if it is not used.
    """

    table: str
    source: str
    row_count: int
    columns: Mapping[str, str]


class CatalogueError(InvalidInputError):
    """No part of the catalogue is safe to plan. The message lists the errors.

    Attributes:
        diagnostics: Everything that was found, including the warnings.
        tables: How each table that has a header was understood.
    """

    def __init__(
        self, diagnostics: Sequence[Diagnostic], tables: Sequence[TableSummary] = ()
    ) -> None:
        super().__init__(
            "\n".join(str(found) for found in diagnostics if found.severity == "error")
        )
        self.diagnostics = tuple(diagnostics)
        self.tables = tuple(tables)

    def __reduce__(self) -> tuple[type[Self], tuple[object, ...]]:
        return type(self), (self.diagnostics, self.tables)


class Diagnostics:
    """Collects the errors and warnings of one reading, each of them once."""

    def __init__(self) -> None:
        self._found: dict[Diagnostic, None] = {}
        self.failed_parts: set[str] = set()
        self.tables: list[TableSummary] = []
        self.fatal = False

    def warn(
        self,
        place: Location,
        message: str,
        option: ReadingOption | None = None,
        *,
        ignores_requirement: bool = False,
        omits_failures: bool = False,
    ) -> None:
        """Note something that the planner should know, but that stops nothing."""
        found = Diagnostic(
            "warning",
            place,
            message,
            option=option,
            ignores_requirement=ignores_requirement,
            omits_failures=omits_failures,
        )
        self._found[found] = None

    def fail(
        self, place: Location, message: str, part: str, option: ReadingOption | None = None
    ) -> None:
        """Note a bad row, which fails its own part if it names one."""
        self._found[Diagnostic("error", place, message, part, option)] = None
        if part:
            self.failed_parts.add(part)

    def refuse(self, place: Location, message: str, option: ReadingOption | None = None) -> None:
        """Note an error that leaves no part safe to plan."""
        self.fail(place, message, "", option)
        self.fatal = True

    def refuse_missing(self, place: Location, message: str) -> None:
        """Note that the catalogue, or a table that it needs, is not there."""
        self._found[Diagnostic("error", place, message, suggests_template=True)] = None
        self.fatal = True

    def in_order(self) -> tuple[Diagnostic, ...]:
        """Return all that was noted, by file and then by row."""
        return tuple(
            sorted(self._found, key=lambda found: (found.place.file, found.place.row or 0))
        )


def rows_listed(numbers: Sequence[int]) -> str:
    """Return "row 4" or "rows 4, 9"."""
    return f"row{'s' if len(numbers) > 1 else ''} {listed([str(number) for number in numbers])}"
