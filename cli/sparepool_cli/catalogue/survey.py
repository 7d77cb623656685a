"""Checks a zipped workbook against the limits before any library builds it in memory."""

import io
import re
import zipfile
from collections import Counter
from collections.abc import Iterator
from typing import NamedTuple
from xml.parsers import expat

from sparepool_cli.catalogue import limits

_FORMULA_TAG = re.compile(rb"[<:]f[ >]")
_LONGEST_TAG = 1_000


class _Tally(NamedTuple):
    """A limit on some tags, in each file of the archive whose name holds `member`."""

    member: str
    tags: tuple[bytes, ...]
    most: int
    things: str


_TALLIES = (
    _Tally("worksheets/", (b"</c></row>",), limits.MAX_ROWS, "rows in a sheet"),
    _Tally("worksheets/", (b"<c ", b"<c>", b"<c/"), limits.MAX_CELLS, "cells in a sheet"),
    _Tally("sharedStrings", (b"<si",), limits.MAX_TEXTS, "different texts"),
    _Tally("styles", (b"<xf",), limits.MAX_FORMATS, "cell formats"),
)


def survey(data: bytes) -> bool:
    """Refuse a workbook past the limits. Say whether it may hold formulas."""
    has_formulas = False
    with zipfile.ZipFile(io.BytesIO(data)) as archive:
        unpacked = sum(member.file_size for member in archive.infolist())
        limits.check_bytes(unpacked, limits.MAX_UNPACKED_BYTES, "unpacks to")
        for name in archive.namelist():
            if name == "content.xml":
                _check_open_document(archive, name)
            elif tallies := [tally for tally in _TALLIES if tally.member in name]:
                has_formulas |= _count_tags(_blocks(archive, name), tallies)
    return has_formulas


def _blocks(archive: zipfile.ZipFile, name: str) -> Iterator[bytes]:
    """Each block ends with a tag, so that none is cut in two."""
    rest = b""
    with archive.open(name) as file:
        while block := file.read(2**20):
            *tags, rest = (rest[-_LONGEST_TAG:] + block).rpartition(b">")
            yield b"".join(tags)


def _count_tags(blocks: Iterator[bytes], tallies: list[_Tally]) -> bool:
    """Counting is far faster than parsing. Say whether a formula was seen."""
    counts: Counter[_Tally] = Counter()
    has_formulas = False
    for block in blocks:
        has_formulas = has_formulas or bool(_FORMULA_TAG.search(block))
        for tally in tallies:
            counts[tally] += sum(map(block.count, tally.tags))
            limits.check_count(counts[tally], tally.most, tally.things)
    return has_formulas


def _check_open_document(archive: zipfile.ZipFile, name: str) -> None:
    """One tag can repeat a cell a million times, and the reader fills the whole rectangle."""
    rows = columns = width = 0

    def on_tag(tag: str, attributes: dict[str, str]) -> None:
        nonlocal rows, columns, width
        if tag == "table:table":
            rows = width = 0
        elif tag == "table:table-row":
            rows, columns = rows + int(attributes.get("table:number-rows-repeated", 1)), 0
        elif tag.endswith("table-cell"):
            columns += int(attributes.get("table:number-columns-repeated", 1))
            if "office:value-type" in attributes:
                width = max(width, columns)
                limits.check_count(rows * width, limits.MAX_CELLS, "cells in a sheet")

    parser = expat.ParserCreate()
    parser.StartElementHandler = on_tag
    with archive.open(name) as file:
        parser.ParseFile(file)
