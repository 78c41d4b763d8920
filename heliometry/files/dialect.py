"""How a text table is laid out: its separator, its header, its units, and where its data begin."""

import csv
import re
import unicodedata
from collections import Counter
from collections.abc import Mapping, Sequence
from dataclasses import dataclass

from heliometry.findings import require
from heliometry.units import find_unit

SPACES = " "
SEPARATORS = ("\t", ";", ",", "|", SPACES)
NUMBER = re.compile(r"[-+−]?(\d+[.,]?\d*|[.,]\d+)([eE][-+]?\d+)?|nan", re.IGNORECASE)
_BRACKETED = re.compile(r"(.*?)\s*[\[(](.*)[\])]")


@dataclass(frozen=True)
class Dialect:
    """`start` is the number of lines before the data. `found` maps our column names to (position, unit or "")."""

    separator: str
    start: int
    width: int
    header: tuple[str, ...]
    found: Mapping[str, tuple[int, str]]


def plain(name: str) -> str:
    """A name without its case, spaces and punctuation."""
    return re.sub(r"[\W_]", "", unicodedata.normalize("NFKC", name).lower())


def split(line: str, separator: str) -> list[str]:
    """The cells of a line, less the empty ones at its end."""
    line = line.replace("\t", " ").strip() if separator == SPACES else line
    cells = [cell.strip() for cell in next(csv.reader([line[:20_000]], delimiter=separator, skipinitialspace=True), [])]
    while cells and not cells[-1]:
        cells.pop()
    return cells


def sniff(lines: Sequence[str], aliases: Mapping[str, str], columns: Sequence[str] | None) -> Dialect:
    """From a file's first lines. `aliases` leads from plain names to ours; `columns` overrules any header."""
    best: Dialect | None = None
    for number, line in enumerate(() if columns else lines):
        if not re.search(r"[^\W\deE]|\b[eE]\b", line):
            continue
        for separator in SEPARATORS:
            header = _header(line, separator)
            found = _match(header, aliases)
            following = next((text for text in lines[number + 1 :] if not _blank(text)), line)
            # A title may hold a column's name too, but then the line below it has another form.
            fits = len(header) > 1 or not any(other in line for other in SEPARATORS[:4])
            fits &= separator != SPACES or not any(other in following for other in "\t;|") or "\t" in line
            fits &= separator != SPACES or not any(other in line for other in ",;")
            rank = len(found), not _comment(line)
            if found and fits and (not best or rank > (len(best.found), not _comment(lines[best.start - 1]))):
                best = Dialect(separator, number + 1, len(header), tuple(header), found)
    if best and _is_header(best, lines):
        return _with_units(best, lines)
    return _headerless(lines, aliases, columns)


def _is_header(dialect: Dialect, lines: Sequence[str]) -> bool:
    """A remark above bare numbers may hold a name such as "x" by chance."""
    rows = [split(line, dialect.separator) for line in lines[dialect.start :] if not _blank(line)]
    return (
        len(dialect.found) * 2 > dialect.width
        or not rows
        or any(len(row) == dialect.width for row in rows)
        or len(dialect.found) > 1
    )


def _header(line: str, separator: str) -> list[str]:
    line = re.sub(r"^\s*(#+|//|%)(?!\s*[\t;,|])\s*", "", line)
    if separator != SPACES:
        return split(line, separator)
    return [cell.strip('"') for cell in re.findall(r'"[^"]*"|[^\s\[(]+(?:\s*[\[(][^\])]*[\])])?', line)]


def _match(header: Sequence[str], aliases: Mapping[str, str]) -> dict[str, tuple[int, str]]:
    found: dict[str, tuple[int, str]] = {}
    for position, cell in enumerate(header):
        readings = [bracketed.groups()] if (bracketed := _BRACKETED.fullmatch(cell)) else []
        cuts = [(cell[: cut.start()], cell[cut.end() :]) for cut in re.finditer(r" in |[_/ ]+", cell)]
        # A name that is known whole, such as a sensor's "T_A", has no unit in it.
        readings += [(cell, "")] + [(name, unit) for name, unit in cuts if find_unit(unit) and unit != "1"]
        if match := next(((aliases[plain(name)], unit) for name, unit in readings if plain(name) in aliases), None):
            name, unit = match
            found[name if name not in found else f"{name} again"] = position, unit.strip()
    return found


def _with_units(dialect: Dialect, lines: Sequence[str]) -> Dialect:
    """Takes in a row of units below the header."""
    number = next((k for k in range(dialect.start, len(lines)) if lines[k].strip(" \t,;|\r")), None)
    cells = [] if number is None else split(lines[number].lstrip("# "), dialect.separator)
    units = [
        cell
        for cell in cells
        if not NUMBER.fullmatch(cell) and (find_unit(cell) or re.fullmatch(r"\[.*\]|\(.*\)", cell))
    ]
    if number is None or not units or any(re.search(r"\d\d|^[-+]?\d|\.\w{3}", cell) for cell in cells):
        return dialect
    cells += [""] * dialect.width
    found = {name: (k, unit or cells[k].strip("[]() ")) for name, (k, unit) in dialect.found.items()}
    return Dialect(dialect.separator, number + 1, dialect.width, dialect.header, found)


def _headerless(lines: Sequence[str], aliases: Mapping[str, str], columns: Sequence[str] | None) -> Dialect:
    def numbers(cells: list[str]) -> int:
        return sum(bool(NUMBER.fullmatch(cell)) for cell in cells)

    def merit(separator: str) -> tuple[float, int]:
        rows = [split(line, separator) for line in last]
        return round(sum(map(numbers, rows)) / max(sum(map(len, rows)), 1), 1), sum(map(numbers, rows))

    filled = [line for line in lines if not _blank(line)]
    require(filled, "it holds no data")
    last = filled[len(filled) // 2 :][-20:]
    separator = max(SEPARATORS, key=merit)
    width, numeric = Counter(
        (len(cells), numbers(cells)) for cells in (split(line, separator) for line in last)
    ).most_common(1)[0][0]
    rows = [[] if _blank(line) else split(line, separator) for line in lines]
    start = next(
        k
        for k, cells in enumerate(rows)
        if len(cells) >= min(width, 2) and numbers(cells) >= min(numeric, max(numeric - 1, 2))
    )
    above = [cells for cells in rows[:start] if len(cells) == width]
    header = tuple(" ".join(cells) for cells in zip(*(above[-2:] if numeric else [rows[start]]), strict=True))
    require(not columns or len(columns) <= width, f"`columns` names {len(columns or ())} columns, but it has {width}")
    return Dialect(separator, start, width, header, _match(columns or (), aliases))


def _comment(line: str) -> bool:
    return line.lstrip().startswith(("#", "//"))


def _blank(line: str) -> bool:
    return not line.strip(" \t,;|\r") or _comment(line)
