"""Reads the sheets of a workbook into grids.

openpyxl reads .xlsx, because it shows what decides a cell's meaning: its number format, an error
value, a formula without a result. calamine reads the other formats, and shows values only.
"""

import datetime
import functools
import io
import itertools
import math
import re
import warnings
import zipfile
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import openpyxl
from python_calamine import CalamineWorkbook

from sparepool.internal.checks import quoted
from sparepool_cli.catalogue import limits
from sparepool_cli.catalogue.grid import BadCell, Grid, NumberCell, filled_lines, tidy
from sparepool_cli.catalogue.limits import UnreadableError
from sparepool_cli.catalogue.problems import Place, Problems
from sparepool_cli.catalogue.schema import Schema
from sparepool_cli.catalogue.sources import choose_tables, noting_faults, read_file
from sparepool_cli.catalogue.survey import survey

_WITH_FORMATS = (".xlsx", ".xlsm")
SUFFIXES = (*_WITH_FORMATS, ".xls", ".ods")

_EXCEL_DIGITS = 15
_RETYPE = "format the column as Text and type it again"
_FORMAT_LITERAL = re.compile(r'"[^"]*"|\\.|\[[^\]]*\]')
_DIGIT_MASK = re.compile(r"0[0 /-]*0")

_Rows = Callable[[str], Iterable[Sequence[str]]]


def read_workbook(path: Path, problems: Problems) -> dict[Schema, Grid]:
    grids = {}
    with noting_faults(path.name, problems), _library_faults():
        names, rows_of = _open(path, problems)
        sheets = choose_tables({name: name for name in names}, Place(path.name), "sheet", problems)
        for schema, sheet in sheets.items():
            name = f"{path.name} sheet {quoted(sheet)}"
            with noting_faults(name, problems):
                grids[schema] = Grid(name, filled_lines(rows_of(sheet)))
    return grids


@contextmanager
def _library_faults() -> Iterator[None]:
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")  # About features that saving would lose; nothing is saved.
        try:
            yield
        except (UnreadableError, PermissionError):
            raise
        except Exception as error:  # The parsers raise whatever the damage leads them into.
            raise UnreadableError(
                f"cannot be opened as a workbook ({quoted(error)}); it may be damaged or have a "
                "password: open it in a spreadsheet program and save it as a plain .xlsx"
            ) from None


def _open(path: Path, problems: Problems) -> tuple[list[str], _Rows]:
    data = read_file(path)
    has_formulas = zipfile.is_zipfile(io.BytesIO(data)) and survey(data)
    if path.suffix.casefold() in _WITH_FORMATS:
        book = _load(data, results=True)
        formulas = _load(data, results=False) if has_formulas else None
        return book.sheetnames, functools.partial(_xlsx_rows, book, formulas)
    problems.warn(
        Place(path.name),
        "in this format an error cell reads as empty, and a number loses the zeros that its "
        "format puts in front; save the workbook as .xlsx to have both checked",
    )
    other = CalamineWorkbook.from_filelike(io.BytesIO(data))
    return other.sheet_names, functools.partial(_value_rows, other)


def _load(data: bytes, *, results: bool) -> Any:
    return openpyxl.load_workbook(
        io.BytesIO(data), read_only=True, data_only=results, keep_links=False
    )


def _xlsx_rows(book: Any, formulas: Any, name: str) -> Iterator[list[str]]:
    sources = _all_rows(formulas, name) if formulas else itertools.repeat(())
    for row, source in zip(_all_rows(book, name), sources, strict=False):
        cells = [_xlsx_cell(cell) for cell in row]
        for index, cell in enumerate(source):
            # A formula whose result is empty text has the type "str".
            if cell.data_type == "f" and row[index].value is None and row[index].data_type == "n":
                cells[index] = _bad(
                    str(cell.value),
                    "is a formula that was never calculated; open the workbook and save it again",
                )
        yield cells


def _all_rows(book: Any, name: str) -> Iterable[Sequence[Any]]:
    sheet = book[name]
    sheet.reset_dimensions()  # Some programs state too small a size, which would hide rows.
    rows: Iterable[Sequence[Any]] = sheet.iter_rows()
    return rows


def _xlsx_cell(cell: Any) -> str:
    if cell.value is None:
        return ""
    if cell.data_type == "e":
        return _bad(cell.value, "is a spreadsheet error; mend the formula, or type the value")
    return _cell(cell.value, cell.number_format)


def _value_rows(book: CalamineWorkbook, name: str) -> Iterator[list[str]]:
    sheet = book.get_sheet_by_name(name)
    last_row, last_column = sheet.end or (0, 0)
    limits.check_count((last_row + 1) * (last_column + 1), limits.MAX_CELLS, "cells")
    for row in sheet.to_python(skip_empty_area=False):
        yield [_cell(value, "General") for value in row]


def _cell(value: object, number_format: str) -> str:
    match value:
        case bool():
            return str(value).upper()
        case int() | float() if math.isfinite(value):
            return _number(value, number_format)
        case datetime.date():
            return _bad(
                f"{value:%Y-%m-%d}", f"was turned into a date by the spreadsheet; {_RETYPE}"
            )
        case datetime.timedelta():
            minutes, seconds = divmod(round(value.total_seconds()), 60)
            return f"{minutes // 60}:{minutes % 60:02}:{seconds:02}"
        case _:
            return tidy(str(value))


def _number(value: float, number_format: str) -> NumberCell:
    text = f"{value:.{_EXCEL_DIGITS}g}"
    mask = re.sub(r'["\\]', "", number_format)
    if text.isdigit() and _DIGIT_MASK.fullmatch(mask) and len(text) <= mask.count("0"):
        digits = iter(text.zfill(mask.count("0")))
        text = "".join(next(digits) if char == "0" else char for char in mask)
    cell = NumberCell(text)
    cell.value = value
    codes = _FORMAT_LITERAL.sub("", number_format)
    cell.is_percent = "%" in codes
    if abs(value) >= 10**_EXCEL_DIGITS:
        cell.doubt = f"is held as a number, which keeps only {_EXCEL_DIGITS} digits; {_RETYPE}"
    elif "E+" in codes.upper() and not text.endswith(tuple("123456789")):
        cell.doubt = f"is held as a number, but may have been typed like 1E5; {_RETYPE}"
    return cell


def _bad(text: str, fault: str) -> BadCell:
    cell = BadCell(text)
    cell.fault = fault
    return cell
