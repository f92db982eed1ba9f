"""The sheets of an xlsx workbook as rows of what their cells show.

Calamine reads the values. It gives no sign of errors, of formulas that were never calculated or of the
zeros in front of an id, so those cells are turned into text before it sees them.
"""

import io
import posixpath
import re
import zipfile
from collections.abc import Iterator
from pathlib import Path
from typing import Any, NamedTuple
from xml.etree import ElementTree

from shopsim.domain.errors import InputError
from shopsim.inputs import limits

_CELL = re.compile(rb"<((?:\w+:)?)c\b([^>]*)(?<!/)>(.*?)</\1c>", re.DOTALL)
_VALUE = re.compile(rb"<(?:\w+:)?v(?: [^>]*)?>([^<]+)<")
_FORMULA = re.compile(rb"f(?<=[<:]f)[ >/]")
_FILLED_COLUMN = re.compile(rb' r="([A-Z]+)\d+"[^>/]*>(?!</)')
_FILLED_ROW = re.compile(rb' r="[A-Z]+(\d+)"[^>/]*>(?!</)')
_HIDDEN_ROW = re.compile(rb'row r="(\d+)"[^>]* hidden="(?:1|true)"')
_UNCALCULATED = b"a formula that was never calculated"


class Tab(NamedTuple):
    name: str
    visible: bool
    active: bool
    part: str  # its file in the archive


class Workbook:
    """Every method raises InputError for a damaged file."""

    def __init__(self, data: bytes, path: Path) -> None:
        self._path = path
        try:
            archive = zipfile.ZipFile(io.BytesIO(data))
            if sum(item.file_size for item in archive.infolist()) > limits.UNPACKED_BYTES:
                raise InputError(f"{path}: unpacks to more than the limit of {limits.UNPACKED_BYTES // 2**20:,} MB")
            self._parts = {name: archive.read(name) for name in archive.namelist() if name.endswith((".xml", ".rels"))}
            if "xl/workbook.xml" not in self._parts:
                raise InputError(f"{path}: is not an xlsx workbook; save it as xlsx or CSV")
            self.tabs = list(self._tabs())
            self._widths = self._padded_styles()
        except InputError:
            raise
        except Exception as error:  # zipfile, zlib and the XML parser have many kinds
            raise self._damaged(error) from None

    def rows(self, tab: Tab) -> list[list[Any]]:
        """From A1 on. A merged cell holds for all its rows, and whole numbers are ints."""
        from python_calamine import CalamineWorkbook

        self._check_size(tab)
        try:
            book = CalamineWorkbook.from_filelike(self._with_plain_cells(tab))
            sheet = book.get_sheet_by_name(tab.name, load_merged_cells=True)
            values, merged = sheet.to_python(skip_empty_area=False), sheet.merged_cell_ranges
        except (KeyboardInterrupt, MemoryError):
            raise
        except BaseException as error:  # a panic of its Rust code is no Exception
            raise self._damaged(error) from None
        rows = [[cell if type(cell) is str else _plain(cell) for cell in row] for row in values]
        for (top, left), (bottom, _) in merged or ():
            for row in rows[top + 1 : bottom + 1]:
                row[left : left + 1] = rows[top][left : left + 1]
        return rows

    def hidden_rows(self, tab: Tab) -> list[int]:
        return [int(number) for number in _HIDDEN_ROW.findall(self._parts[tab.part])]

    def _tabs(self) -> Iterator[Tab]:
        book, links = (
            ElementTree.fromstring(self._parts[f"xl/{n}"]) for n in ("workbook.xml", "_rels/workbook.xml.rels")
        )
        parts = {link.get("Id"): posixpath.join("/xl", link.get("Target", "")) for link in links}
        view = book.find("{*}bookViews/{*}workbookView")
        active = 0 if view is None else int(view.get("activeTab", 0))
        for index, sheet in enumerate(book.iterfind("{*}sheets/{*}sheet")):
            link = next(value for key, value in sheet.items() if key.endswith("}id"))
            part = posixpath.normpath(parts[link]).lstrip("/")
            if b"sheetData" in self._parts[part]:  # else it is a chart
                yield Tab(sheet.attrib["name"], sheet.get("state", "visible") == "visible", index == active, part)

    def _padded_styles(self) -> dict[bytes, int]:
        """The number of digits of each style that shows 7 as 007."""
        styles = ElementTree.fromstring(self._parts.get("xl/styles.xml", b"<none/>"))
        codes = {own.get("numFmtId"): own.get("formatCode", "") for own in styles.iterfind("{*}numFmts/{*}numFmt")}
        used = (codes.get(style.get("numFmtId"), "") for style in styles.iterfind("{*}cellXfs/{*}xf"))
        return {b"%d" % index: len(code) for index, code in enumerate(used) if re.fullmatch("00+", code)}

    def _check_size(self, tab: Tab) -> None:
        """Calamine holds the whole rectangle, however few of its cells are filled."""
        sheet = self._parts[tab.part]
        widest = max(set(_FILLED_COLUMN.findall(sheet)), key=lambda letters: (len(letters), letters), default=b"")
        last = max(map(int, set(_FILLED_ROW.findall(sheet))), default=0)
        if last * sum((letter - 64) * 26**place for place, letter in enumerate(reversed(widest))) > limits.CELLS:
            corner = f"{widest.decode()}{last}"
            raise InputError(f'{self._path}: sheet "{tab.name}" reaches to {corner}, over {limits.CELLS:,} cells')

    def _with_plain_cells(self, tab: Tab) -> io.BytesIO:
        """A copy of the workbook for reading one sheet."""
        sheet = self._parts[tab.part]
        if self._widths or b' t="e"' in sheet or _FORMULA.search(sheet):
            sheet = _CELL.sub(self._as_shown, sheet)
        others = {other.part for other in self.tabs}
        with zipfile.ZipFile(copy := io.BytesIO(), "w") as archive:
            for name, content in self._parts.items():
                archive.writestr(name, sheet if name == tab.part else b"" if name in others else content)
        copy.seek(0)
        return copy

    def _as_shown(self, cell: re.Match[bytes]) -> bytes:
        prefix, attributes, content = cell.groups()
        kind, style, value = _attribute(b"t", attributes), _attribute(b"s", attributes), _VALUE.search(content)
        if kind == b"e" and value:
            text = value[1]
        elif not value and kind not in (b"str", b"inlineStr") and _FORMULA.search(content):
            text = _UNCALCULATED
        elif value and kind in (b"", b"n") and style in self._widths and value[1].isdigit():
            text = value[1].zfill(self._widths[style])
        else:
            return cell[0]
        others = re.sub(rb' t="\w*"', b"", attributes)
        return b'<%bc%b t="str"><%bv>%b</%bv></%bc>' % (prefix, others, prefix, text, prefix, prefix)

    def _damaged(self, error: BaseException) -> InputError:
        return InputError(f"{self._path}: is not a readable xlsx workbook: {error}")


def _plain(cell: Any) -> Any:
    """TRUE must not count as 1."""
    if type(cell) is float:
        return int(cell) if cell.is_integer() else cell
    return str(cell) if type(cell) is bool else cell


def _attribute(name: bytes, attributes: bytes) -> bytes:
    return attributes.partition(b' %b="' % name)[2].partition(b'"')[0]
