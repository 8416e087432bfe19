"""Excel workbooks."""

import posixpath
import re
import zipfile
from collections.abc import Iterator
from functools import partial
from xml.etree.ElementTree import ParseError

import fastexcel
import polars as pl
from defusedxml import ElementTree

from charges.problems import refuse
from loaders import limits
from loaders.grid import Grid, numbered
from loaders.sources import DAMAGED_ARCHIVE, Source

FILLED_CELL = re.compile(rb'<(?:\w+:)?c r="([A-Z]+)(\d+)"[^>]*(?<!/)>')
# The reader gives both as blanks, which would pass for zeros.
ERROR_CELL = re.compile(rb'<(?:\w+:)?c r="([A-Z]+)(\d+)"[^>]* t="e"')
UNCALCULATED_CELL = re.compile(
    rb'<c r="([A-Z]+)(\d+)"(?![^>]*t="str")[^>]*><f[^>]*(?:/>|>[^<]*</f>)(?:<v ?/>|<v></v>)?</c>'
)


class Workbook:
    def __init__(self, source: Source) -> None:
        self.source = source
        try:
            with zipfile.ZipFile(source.path) as archive:
                if sum(member.file_size for member in archive.infolist()) > limits.WORKBOOK_BYTES:
                    refuse("the workbook unpacks to over 1 GB, which is the limit", "save it as CSV", source.name)
                self.parts = _sheet_parts(archive)
            self.reader = fastexcel.read_excel(source.path.read_bytes())
        except (*DAMAGED_ARCHIVE, KeyError, OSError, ParseError, fastexcel.FastExcelError) as error:
            refuse(f"it is not a readable .xlsx workbook ({error})", "save it again, with no password", source.name)

    def grids(self, sheet: str, name: str) -> Iterator[Grid]:
        """Each early row as a possible header."""
        try:
            with zipfile.ZipFile(self.source.path) as archive:
                xml = archive.read(self.parts[sheet])
            _check_extent(xml, name)
            cells = self.reader.load_sheet(sheet, header_row=None, skip_rows=0, dtypes="string").to_polars()
        except (*DAMAGED_ARCHIVE, KeyError, OSError, fastexcel.FastExcelError) as error:
            refuse(f"the sheet cannot be read ({str(error).splitlines()[0]})", "save the workbook again", name)
        cells.columns = [str(position) for position in range(cells.width)]
        for line, header in enumerate(cells.head(limits.TITLE_ROWS).rows(), 1):
            if any(header):
                yield Grid([cell or "" for cell in header], line, partial(_rows, cells, xml, line, name))


def _sheet_parts(archive: zipfile.ZipFile) -> dict[str, str]:
    links = ElementTree.fromstring(archive.read("xl/_rels/workbook.xml.rels"))
    targets = {link.attrib["Id"]: posixpath.join("/xl", link.attrib["Target"]).lstrip("/") for link in links}
    sheets = ElementTree.fromstring(archive.read("xl/workbook.xml")).iterfind(".//{*}sheet")
    parts = {
        sheet.attrib["name"]: targets[value] for sheet in sheets for key, value in sheet.items() if key.endswith("}id")
    }
    return {name: part for name, part in parts.items() if "chartsheets/" not in part}


def _check_extent(xml: bytes, name: str) -> None:
    """The reader fills the whole rectangle, however empty."""
    widest, last = b"", 0
    for match in FILLED_CELL.finditer(xml):
        widest, last = max(widest, match[1].rjust(3), key=lambda each: (len(each), each)), max(last, int(match[2]))
    width = sum((letter - 64) * 26**place for place, letter in enumerate(reversed(widest.strip())))
    if width * last > limits.SHEET_CELLS:
        found = f"the sheet reaches to {widest.strip().decode()}{last}, past the limit of {limits.SHEET_CELLS:,} cells"
        refuse(found, "clear the stray cells, or save it as CSV", name)


def _rows(cells: pl.DataFrame, xml: bytes, header_line: int, name: str) -> Iterator[pl.DataFrame]:
    for mark, pattern, found, fix in (
        (b't="e"', ERROR_CELL, "holds an error such as #N/A", "correct its formula"),
        (b"<f", UNCALCULATED_CELL, "holds a formula with no saved result", "open the workbook in Excel and save it"),
    ):
        for match in pattern.finditer(xml) if mark in xml else ():
            if int(match[2]) > header_line:
                refuse(f"cell {match[1].decode()}{match[2].decode()} {found}", fix, name, int(match[2]))
    yield numbered(cells.slice(header_line), header_line + 1)
