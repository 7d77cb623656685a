"""Catalogues for tests: tables as lists of rows, and the ways to save them."""

import csv

import openpyxl

from tests.support.cases import ROOT

ITALY = ROOT / "examples" / "italy"


def italy_tables():
    return {
        path.stem: list(csv.reader(path.read_text().splitlines())) for path in ITALY.glob("*.csv")
    }


def small_tables(**changes):
    """Two parts in three warehouses. A keyword replaces or adds a table, given as CSV text."""
    texts = {
        "parts": """
            part,description,mtbf_hours,replenishment_hours,holding_per_year,transfer_cost_per_hour,emergency_cost,target_availability
            001001,Pump,26000,2160,600.5,100,7000,0.996
            1E5,Valve,61000,720,1200,100,7000,0.99
        """,
        "demands": """
            part,warehouse,site,installed
            001001,MXP,LIN,2
            001001,FCO,FCO,1
            1E5,NAP,NAP,3
        """,
        "transfers": """
            from,to,hours
            MXP,FCO,19.3
            MXP,NAP,25.4
            FCO,NAP,9
        """,
    } | changes
    return {
        name: list(csv.reader(line.strip() for line in text.strip().splitlines()))
        for name, text in texts.items()
    }


def edited(tables, table, row, **cells):
    """Set cells by column name, in the row that a spreadsheet numbers so. Adds missing columns."""
    rows = tables[table]
    for name, value in cells.items():
        if name not in rows[0]:
            for index, other in enumerate(rows):
                other.append("" if index else name)
        rows[row - 1][rows[0].index(name)] = value
    return tables


def renamed(tables, table, **titles):
    tables[table][0] = [titles.get(title, title) for title in tables[table][0]]
    return tables


def save_folder(folder, tables, *, encoding="utf-8", above="", **dialect):
    folder.mkdir(exist_ok=True)
    for name, rows in tables.items():
        with (folder / f"{name}.csv").open("w", encoding=encoding, newline="") as file:
            file.write(above)
            csv.writer(file, **dialect).writerows(rows)
    return folder


def save_workbook(path, tables):
    """Save numbers as numbers, except for names. A cell may be a (value, number format) pair."""
    book = openpyxl.Workbook()
    book.remove(book.active)
    for name, rows in tables.items():
        sheet = book.create_sheet(name)
        for row, cells in enumerate(rows, start=1):
            for column, cell in enumerate(cells, start=1):
                value, style = (
                    cell if isinstance(cell, tuple) else (_typed(cell, column), "General")
                )
                sheet.cell(row, column, value).number_format = style
    book.save(path)
    return path


def _typed(text, column):
    try:
        return float(text) if column > 1 else text
    except ValueError:
        return text or None


def save_as_italian_excel(folder, tables):
    """Semicolons, cp1252, 16.000 and 8,8 and 99,60% and € 7.000,00."""

    def shown(title, text):
        if title in ("part", "from") or not text[:1].isdigit():
            return text
        if title == "target_availability":
            return f"{float(text):.2%}".replace(".", ",")
        is_money = "cost" in title or "holding" in title
        number = f"€ {float(text):,.2f}" if is_money else f"{float(text):,g}"
        return number.translate(str.maketrans(",.", ".,"))

    saved = {
        name: [header, *([*map(shown, header, row)] for row in rows)]
        for name, (header, *rows) in tables.items()
    }
    return save_folder(folder, saved, encoding="cp1252", delimiter=";")
