"""Reads a planner's catalogue: a folder of CSV files, or a workbook.

    files ─▶ grids of cells ─▶ tables with named columns ─▶ instances and today's stock

No step stops at a fault. Each notes it in one `Problems` and reads on as far as it can.
"""

from sparepool_cli.catalogue.problems import CatalogueError, Problem
from sparepool_cli.catalogue.reader import Catalogue, Part, belongs_to_catalogue, read_catalogue

__all__ = [
    "Catalogue",
    "CatalogueError",
    "Part",
    "Problem",
    "belongs_to_catalogue",
    "read_catalogue",
]
