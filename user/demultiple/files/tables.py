"""Tables of numbers in text files, as people type them and spreadsheets save them."""

import codecs
import csv
import os
import re
import unicodedata
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from demultiple.errors import DemultipleError
from demultiple.files.names import kind_of
from demultiple.runtime.arrays import Array

_LARGEST = 2**26  # bytes
_COMMENT = re.compile(r"[#%!]|//")
_FAILED = re.compile(r"#(N/A|DIV/0!|VALUE!|REF!|NAME\?|NUM!|NULL!)")  # what a spreadsheet shows for a failed formula
_NUMBER = re.compile(r"[-+]?(\d+([.,]\d*)?|[.,]\d+)([eEdD][-+]?\d+)?")
_GROUPED = re.compile(r"[-+]?[1-9]\d{0,2}(?P<mark>[,.'\s])\d{3}((?P=mark)\d{3})*(?P<fraction>(?!(?P=mark))[.,]\d+)?")
_EMPTY = {"", "-", "na", "n/a", "#n/a", "nan", "null", "none"}


@dataclass(frozen=True)
class Table:
    """`values` (row, column), which are NaN in empty cells, and the `headings` in lower case, if there are any."""

    values: Array
    headings: tuple[str, ...]

    def column(self, pattern: str) -> int | None:
        """The first column whose heading matches a regular expression."""
        return next((k for k, heading in enumerate(self.headings) if re.search(pattern, heading)), None)


def is_table(given: object) -> bool:
    """Whether what the user gave is the name of a text table, rather than samples or a file of them."""
    if not isinstance(given, str | os.PathLike) or kind_of(os.fspath(given)) or not os.path.isfile(given):
        return False
    with open(given, "rb") as file:
        return not re.search(rb"(^|\s)in=", file.read(2**16))


def read_table(path: str | os.PathLike[str], name: str) -> Table:
    """Titles, comments and empty lines are passed over. Messages call the file `name`."""
    lines = _lines(path, name)
    body = [_COMMENT.split(_FAILED.sub("", line))[0] for line in lines]
    numeric = [
        line for line in body if re.match(r"""[\s"',;|]*[-+]?[.,]?\d""", line) and not re.search("[a-z]{2}", line)
    ]
    numeric = numeric or [line for line in body if re.search(r'\d"?\s*[,;|\t]\s*"?[-+]?\d', line)]  # among remarks
    if not numeric:
        raise DemultipleError(f"{name} holds no rows of numbers; give a text table with one row on each line")
    separator = _separator(numeric)
    rows = [_cells(line, separator) for line in body]
    rows = _without_remarks(rows) if separator else rows
    is_data = [any(map(_is_number, row)) and all(_is_number(c) or c.lower() in _EMPTY for c in row) for row in rows]
    if not any(is_data):
        raise DemultipleError(f"{name} has no line of numbers alone; put units and names in a heading above them")
    first, last = np.flatnonzero(is_data)[[0, -1]]
    width = max(len(row) for row, data in zip(rows, is_data, strict=True) if data)
    titles = [_cells(line.lstrip("#%!/ "), separator) for line in lines[:first]]
    headings = _headings([title for title in titles if any(title)], width, bool(separator))
    for number, (row, data) in enumerate(zip(rows, is_data, strict=True)):
        mistyped = not data and row and _is_number(row[0]) and len(row) <= width + 1
        if number == first - 1 and len(row) == width > 1 and all(map(_is_number, row[1:])):
            mistyped = bool(re.search(r"\d|^[-+]?inf", row[0], re.IGNORECASE))  # a first row, and not a title
        if mistyped or (first < number < last and not data and any(row) and row not in titles):
            raise DemultipleError(f"line {number + 1} of {name} is not a row of numbers: {lines[number].strip()[:60]}")
    cells = [row + [""] * (width - len(row)) for row, data in zip(rows, is_data, strict=True) if data]
    usual = _marks([cell for row in cells for cell in row])
    values = np.array([_numbers(column, separator, name, usual) for column in zip(*cells, strict=True)]).T
    used = ~np.isnan(values).all(axis=0)
    return Table(values[:, used], tuple(heading for heading, kept in zip(headings, used, strict=False) if kept))


def _lines(path: str | os.PathLike[str], name: str) -> list[str]:
    try:
        with open(path, "rb") as file:
            raw = file.read(_LARGEST + 1)
    except OSError as error:
        raise DemultipleError(f"cannot read {name}: {error.strerror}") from None
    wide = raw.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE))
    if len(raw) > _LARGEST or (b"\0" in raw and not wide):
        raise DemultipleError(f"{name} is not a text table of at most {_LARGEST >> 20} MB; save it as text or CSV")
    text = unicodedata.normalize("NFKC", raw.decode("utf-16" if wide else "utf-8-sig", "replace"))
    return text.replace("\N{MINUS SIGN}", "-").replace("\x1a", "").replace("\N{ZERO WIDTH SPACE}", "").splitlines()


def _separator(lines: list[str]) -> str | None:
    """What parts the cells. None stands for blanks."""
    unquoted = [re.sub('"[^"]*"', "0", line).strip(" ") for line in lines]
    for mark in ";\t|":
        if 2 * sum(mark in line for line in unquoted) > len(lines):
            return None if mark == "\t" and any(re.search(r"\d  +\d|\d\t\t+\d", line) for line in unquoted) else mark
    # Commas between blank-separated numbers are decimal marks.
    return "," if any("," in line and not re.search(r"\d\s+[-+]?\d", line) for line in unquoted) else None


def _cells(line: str, separator: str | None) -> list[str]:
    if separator:
        cells = next(csv.reader([line], delimiter=separator, skipinitialspace=True), [])
    else:
        cells = re.findall(r'"[^"]*"|\S+(?:\s+[(\[][^)\]]*[)\]])?', line)
    cells = [cell.strip().strip("\"'").strip() for cell in cells]
    while cells and not cells[-1]:
        cells.pop()
    return cells


def _without_remarks(rows: list[list[str]]) -> list[list[str]]:
    """Empty the columns that hold only words, in the rows that have two numbers or more."""
    full = [sum(map(_is_number, row)) > 1 for row in rows]
    cells = (pair for row, is_full in zip(rows, full, strict=True) if is_full for pair in enumerate(row))
    numeric = {k for k, cell in cells if re.match(r"[-+]?[.,]?\d", cell)}
    return [
        [cell if k in numeric else "" for k, cell in enumerate(row)] if is_full else row
        for row, is_full in zip(rows, full, strict=True)
    ]


def _headings(titles: list[list[str]], width: int, separated: bool) -> list[str]:
    """The last lines above the numbers that have a word for each column, joined, as names and units often are.

    If cells are `separated` by a mark, there may be more headings than columns, since the last columns may be empty.
    """
    headings = [""] * width
    for title in reversed(titles[-2:]):
        if len(title) < width or (len(title) > width and not separated):
            break
        headings = [f"{word} {below}".strip().lower() for word, below in zip(title, headings, strict=False)]
    return headings if any(headings) else []


def _is_number(cell: str) -> bool:
    return bool(_NUMBER.fullmatch(cell) or _GROUPED.fullmatch(cell))


def _marks(cells: Sequence[str]) -> set[str]:
    """The decimal marks of those cells that leave no doubt, unlike 1,250."""
    plain = [cell for cell in cells if _is_number(cell) and not re.fullmatch(r"[-+]?[1-9]\d{0,2}[.,]\d{3}", cell)]
    return {found[1] for cell in plain if (found := re.search(r"([.,])\d*([eEdD][-+]?\d+)?$", cell))}


def _numbers(column: tuple[str, ...], separator: str | None, name: str, usual: set[str]) -> list[float]:
    """A column's values. Its other cells, or else the table's `usual` mark, tell which mark is the decimal one."""
    marks = _marks(column) or (usual if len(usual) == 1 else set())
    if not marks and separator != "," and (doubtful := next((cell for cell in column if "," in cell), None)):
        raise DemultipleError(
            f"{name} has {doubtful}, where the comma may mark decimals or thousands; use a point alone"
        )
    decimal = "," if marks == {","} else "."
    if len(marks) > 1:
        raise DemultipleError(f"{name} uses both points and commas as decimal marks in one column; use points alone")
    others = re.compile(rf"[^-+\deEdD{decimal}]")
    return [
        float(re.sub("[dD]", "e", others.sub("", c)).replace(",", ".")) if _is_number(c) else np.nan for c in column
    ]
