"""Finds the input files and recognises each by its header, never by its name."""

import csv
import io
import os
import re
from collections.abc import Iterator
from itertools import islice
from pathlib import Path

from stackledger import reference
from stackledger.errors import InputError, nearest_names
from stackledger.ingest import smoke, text
from stackledger.ingest.source import Source, Unrecognised
from stackledger.schema.inputs import TABLES
from stackledger.schema.model import Table
from stackledger.settings import SETTINGS_FILE
from stackledger.warehouse.layout import Warehouse

_SEPARATORS = ",;\t|"
_HEADER_WITHIN_ROWS = 30
_TABLE_SUFFIXES = (".csv", ".tsv")


def discover(folder: Path) -> list[Source | Unrecognised]:
    if not folder.is_dir():
        cause = "is a file; give the folder that holds it" if folder.exists() else "no such folder"
        raise InputError(f"{folder}: {cause}")
    found = (recognise(path, _name(path, folder)) for path in _files(folder))
    return sorted(found, key=lambda file: file.name)


def _name(path: Path, folder: Path) -> str:
    """Unpacking a GBK archive can leave names that are not text; show their bytes as escapes."""
    name = path.relative_to(folder).as_posix()
    return name.encode(errors="surrogateescape").decode(errors="backslashreplace")


def _files(folder: Path) -> Iterator[Path]:
    """Every file but hidden ones, the settings, and the contents of any warehouse."""

    def refuse(error: OSError) -> None:
        raise InputError(f"{error.filename}: {error.strerror}")

    seen: set[Path] = set()
    for parent, folders, files in os.walk(folder, onerror=refuse, followlinks=True):
        here = Path(parent)
        if here.resolve() in seen:
            folders.clear()
            continue
        seen.add(here.resolve())
        own = Warehouse(here).own_entries() | ({SETTINGS_FILE} if here == folder else set())
        skipped = {name for name in folders + files if name.startswith((".", "~$"))} | own
        folders[:] = sorted(set(folders) - skipped)
        yield from (here / name for name in files if name not in skipped)


def recognise(path: Path, name: str) -> Source | Unrecognised:
    """Raises for a file that is plainly meant as input but cannot be used."""
    if not path.is_file():
        raise InputError(f"{name}: {'not a regular file' if path.exists() else 'no such file'}")
    try:
        encoding = text.encoding_of(path)
        sample = text.sample(path, encoding)
    except OSError as error:
        raise InputError(f"{name}: cannot be read: {error.strerror}") from error

    for layout in (_with_header, smoke.recognise):
        if source := layout(path, name, encoding, sample):
            return source
    if not sample.strip():
        why = "the file is empty"
    elif "\0" in sample or 10 * sample.count("\ufffd") > len(sample):
        why = "not a text file: save tables as CSV in UTF-8"
    else:
        return Unrecognised(path, name, "no header of a known input")
    if path.suffix.lower() in _TABLE_SUFFIXES:
        raise InputError(f"{name}: {why}")
    return Unrecognised(path, name, why)


def _with_header(path: Path, name: str, encoding: str, sample: str) -> Source | None:
    for separator in _SEPARATORS:
        rows = _rows(sample, separator)
        for number, header in enumerate(islice(rows, _HEADER_WITHIN_ROWS), 1):
            keys = [reference.fold(re.sub(r"[\s-]+", "_", cell.strip())) for cell in header]
            keys = [key.strip("\ufeff\u200b") for key in keys]
            if table := _table_of(keys, f"{name}: row {number}"):
                return Source(
                    path,
                    name,
                    table,
                    encoding,
                    columns={key: keys.index(key) for key in keys if key in table.names},
                    width=len(keys),
                    least_cells=max(place for place, key in enumerate(keys, 1) if key),
                    separator=separator,
                    decimal_mark=_decimal_mark(rows, keys, table, separator),
                    header_row=number,
                    ignored_columns=[
                        cell.strip() + nearest_names(key, set(table.names) - set(keys))
                        for cell, key in zip(header, keys, strict=True)
                        if key and key not in table.names
                    ],
                )
    return None


def _rows(sample: str, separator: str) -> Iterator[list[str]]:
    try:
        yield from csv.reader(io.StringIO(sample), delimiter=separator, skipinitialspace=True)
    except csv.Error:
        return


def _table_of(keys: list[str], where: str) -> Table | None:
    """The table with most of these headers. A near miss is an error, lest its rows be left out."""
    table = max(TABLES, key=lambda table: _fit(table, keys))
    known = [key for key in keys if key in table.names]
    unknown = [key for key in keys if key and key not in table.names]
    missing = [name for name in table.required if name not in keys]
    # Many tables have a stack's two identifiers, so those alone say nothing.
    if len(known) < 3 or (missing and len(known) <= len(unknown)):
        return None
    if missing:
        lacks = ", ".join(name + nearest_names(name, unknown) for name in missing)
        raise InputError(f"{where} looks like the header of {table.name} but lacks {lacks}")
    if twice := sorted({key for key in known if known.count(key) > 1}):
        raise InputError(f"{where}: the header has {', '.join(twice)} twice")
    return table


def _fit(table: Table, keys: list[str]) -> tuple[int, bool]:
    return len(set(keys) & set(table.names)), set(table.required) <= set(keys)


def _decimal_mark(
    rows: Iterator[list[str]], keys: list[str], table: Table, separator: str
) -> str | None:
    """What the sampled numbers show. 1,234 and 1.234 show nothing: either mark may group digits."""
    numeric = {column.name for column in table.columns if column.kind == "number"}
    cells = [cell for row in rows for key, cell in zip(keys, row, strict=False) if key in numeric]
    decimal = re.compile(r"(?:^\s*-?0|\d{4})([.,])\d|\d([.,])(?:\d{1,2}|\d{4,})[\s%]*$")
    marks = [found[1] or found[2] for cell in cells if (found := decimal.search(cell))]
    commas, points = marks.count(","), marks.count(".")
    if commas > points:
        # Where commas separate the cells, one or two in a number are more likely slips.
        return "," if separator != "," or commas > 2 else None
    return "." if points or separator == "," else None
