"""Finds the file or sheet that holds each table, in a workbook, a folder or an upload."""

from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass, field
from functools import partial
from pathlib import Path, PureWindowsPath

from sparepool.internal.checks import listed, quoted, suggestion
from sparepool_planning.catalogue import limits
from sparepool_planning.catalogue.diagnostics import Diagnostics, Location
from sparepool_planning.catalogue.files import delimited, workbook
from sparepool_planning.catalogue.files.workbook import Workbook, open_workbook, parser_errors
from sparepool_planning.catalogue.grid import CellGrid
from sparepool_planning.catalogue.limits import UnreadableError, reporting_unreadable
from sparepool_planning.catalogue.model import Upload
from sparepool_planning.catalogue.schema import (
    LIMITS,
    TABLES,
    TARGETS,
    Schema,
    names_a_requirement,
    table_named,
)

SUFFIXES = (*delimited.SUFFIXES, *workbook.SUFFIXES)

_NOTES = {"notes", "readme", "read me", "instructions"}
_Files = Mapping[str, Callable[[], bytes]]


@dataclass
class Sources:
    """A catalogue's tables as grids. `names` also has the tables that could not be read."""

    place: Location
    is_workbook: bool
    names: dict[Schema, str] = field(default_factory=dict)
    grids: dict[Schema, CellGrid] = field(default_factory=dict)

    def lacking(self, schema: Schema) -> str:
        """Say that a table is missing."""
        what = f'sheet "{schema.name}"' if self.is_workbook else f'file "{schema.name}.csv"'
        return f"has no {what}"


def read_sources(
    origin: Path | Upload, encoding: str | None, diagnostics: Diagnostics
) -> Sources | None:
    """Read the grid of each table. Return None if the catalogue as a whole cannot be opened."""
    if isinstance(origin, Upload):
        return _read_upload(origin, encoding, diagnostics)
    with reporting_unreadable(str(origin), diagnostics):
        if origin.is_dir():
            files = {path.name: partial(_read_file, path) for path in sorted(origin.iterdir())}
            return _read_files(files, Location(str(origin)), encoding, diagnostics)
        if origin.exists():
            return _read_workbook(origin.name, partial(_read_file, origin), diagnostics)
        diagnostics.refuse_missing(Location(str(origin)), "does not exist")
    return None


def belongs_to_catalogue(file: Path, catalogue: Path) -> bool:
    """Whether writing this file would replace the catalogue or a table of it, or add one.

    Args:
        file: The file that is about to be written.
        catalogue: The catalogue's workbook or folder.
    """
    if not catalogue.is_dir():
        return file.exists() and catalogue.exists() and file.samefile(catalogue)
    tables = [path.resolve() for path in catalogue.iterdir() if _is_table_file(path.name)]
    file = file.resolve()
    return file in tables or (file.parent == catalogue.resolve() and _is_table_file(file.name))


def _read_upload(upload: Upload, encoding: str | None, diagnostics: Diagnostics) -> Sources | None:
    files = {
        PureWindowsPath(name).name: partial(_checked, data) for name, data in upload.files.items()
    }
    if len(files) < len(upload.files):
        diagnostics.refuse(Location(upload.name), "has two files of the same name; leave one out")
    if len(files) == 1 and _suffix(name := next(iter(files))) not in delimited.SUFFIXES:
        return _read_workbook(name, files[name], diagnostics)
    return _read_files(files, Location(upload.name), encoding, diagnostics)


def _read_workbook(
    name: str, read: Callable[[], bytes], diagnostics: Diagnostics
) -> Sources | None:
    with reporting_unreadable(name, diagnostics):
        data = read()
        book = open_workbook(data, name, diagnostics)
        if book is None:
            raise UnreadableError(_not_a_workbook(name, data))
        sources = Sources(Location(name), is_workbook=True)
        _choose_tables({sheet: sheet for sheet in book.sheet_names}, sources, diagnostics)
        for schema, sheet in sources.names.items():
            if grid := _read_sheet(book, name, sheet, diagnostics):
                sources.grids[schema] = grid
        return sources
    return None


def _not_a_workbook(name: str, data: bytes) -> str:
    if not data:
        return "is an empty file; save or download it again"
    if _suffix(name) in delimited.SUFFIXES:
        return "is only one of a catalogue's tables; give the folder that holds them all"
    if _suffix(name) in workbook.SUFFIXES:
        kind = "not a workbook" if b"\0\0" in data[:1000] else "plain text and not a workbook"
        return (
            f"is {kind}, despite its name; if it holds one table, name it after that table and "
            "put it in a folder with the others"
        )
    return f"is neither a folder of CSV files nor a workbook ({', '.join(workbook.SUFFIXES)})"


def _read_sheet(book: Workbook, file: str, sheet: str, diagnostics: Diagnostics) -> CellGrid | None:
    name = f"{file} sheet {quoted(sheet)}"
    with reporting_unreadable(name, diagnostics), parser_errors():
        lines, appearance = book.read_sheet(sheet)
        return CellGrid(name, lines, appearance=appearance)
    return None


def _read_files(
    files: _Files, place: Location, encoding: str | None, diagnostics: Diagnostics
) -> Sources:
    sources = Sources(place, is_workbook=False)
    _choose_tables(_table_files(files, place, diagnostics), sources, diagnostics)
    texts = {}
    for schema, name in sources.names.items():
        with reporting_unreadable(name, diagnostics):
            data = files[name]()
            if (book := open_workbook(data, name, diagnostics)) is None:
                texts[schema] = (name, data)
            elif grid := _read_sheet(book, name, _sheet_of(schema, book), diagnostics):
                sources.grids[schema] = grid
    sources.grids |= delimited.read_delimited(texts, encoding, diagnostics)
    return sources


def _table_files(names: Iterable[str], place: Location, diagnostics: Diagnostics) -> dict[str, str]:
    """Return the files that could hold a table, each with its name without the suffix."""
    stems = {name: Path(name).stem for name in names if not name.startswith((".", "~"))}
    as_text = {
        table_named(stems[name]): name for name in stems if _suffix(name) in delimited.SUFFIXES
    }
    readable = {}
    for name, stem in stems.items():
        table = table_named(stem)
        if table and _suffix(name) not in delimited.SUFFIXES and table in as_text:
            diagnostics.warn(
                place, f"{quoted(name)} is not read, since {quoted(as_text[table])} is"
            )
        elif _suffix(name) in SUFFIXES:
            readable[name] = stem
        elif table:
            diagnostics.warn(
                place,
                f"{quoted(name)} is not read; save it as .csv or .xlsx",
                ignores_requirement=table in (TARGETS, LIMITS),
            )
    return readable


def _sheet_of(schema: Schema, book: Workbook) -> str:
    """Choose the sheet of a workbook that holds a single table."""
    named = [sheet for sheet in book.sheet_names if table_named(sheet) is schema]
    if not named and len(book.sheet_names) > 1:
        with parser_errors():
            named = [sheet for sheet in book.sheet_names if book.read_sheet(sheet)[0]]
    if len(named := named or book.sheet_names[:1]) != 1:
        raise UnreadableError(f'has several sheets; name the one to read "{schema.name}"')
    return named[0]


def _choose_tables(stems: Mapping[str, str], sources: Sources, diagnostics: Diagnostics) -> None:
    """Note which file or sheet holds each table. `stems` gives each name without its suffix."""
    chosen, place, unused = sources.names, sources.place, []
    for name, stem in stems.items():
        table = table_named(stem)
        if table is None and stem.strip().casefold() not in _NOTES:
            unused.append(name)
        elif table and chosen.setdefault(table, name) != name:
            both = f"{quoted(chosen[table])} and {quoted(name)}"
            diagnostics.refuse(place, f"both {both} hold the {table.name}; rename or remove one")
    if unused:
        missing = [table.name for table in TABLES if table not in chosen]
        hints = [suggestion(stems[name], missing) for name in unused]
        diagnostics.warn(
            place,
            "these were not read, since no table has such a name: "
            f"{listed([quoted(name) for name in unused])}{next(filter(None, hints), '')}",
            ignores_requirement=any(map(names_a_requirement, [*unused, *hints])),
        )


def _read_file(path: Path) -> bytes:
    if not path.is_file():
        raise UnreadableError("is not an ordinary file")
    limits.check_bytes(path.stat().st_size, limits.MAX_FILE_BYTES, "is")
    return path.read_bytes()


def _checked(data: bytes) -> bytes:
    limits.check_bytes(len(data), limits.MAX_FILE_BYTES, "is")
    return data


def _suffix(name: str) -> str:
    return Path(name).suffix.casefold()


def _is_table_file(name: str) -> bool:
    return _suffix(name) in SUFFIXES and table_named(Path(name).stem) is not None
