"""Finds the header among a table's first rows, and from it what the table holds."""

import re
from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import NamedTuple

from stackledger import reference
from stackledger.errors import InputError, nearest_names
from stackledger.ingest import headers, times
from stackledger.ingest.source import Container, Field, Form, Layout
from stackledger.ingest.workbooks import MERGED
from stackledger.schema.other_columns import TABLES, every_column
from stackledger.settings import Settings

HEADER_WITHIN_ROWS = 30
_MOST_HEADER_ROWS = 3
_NUMBER = re.compile(r"\s*[-+]?[\d０-９][\d０-９.,:/\s年月日时%eE+~-]*")
_UNIT_NOTE = re.compile(r"(?:^|[^\u4e00-\u9fff]|计量)(?:单位|units?):([^()]+?)\)?$")
_DECIMAL = re.compile(r"(?:^\s*-?0|\d{4})([.,])\d|\d([.,])(?:\d{1,2}|\d{4,})[\s%]*$")
_IS_READING = re.compile("^(value|corrected|mass)$|_(mg_m3|ppm|kg)$")
_LONG_FORM = ("pollutant", "value", "value_unit", "corrected", "mass")
# What may stand in for a required column of the hours.
_STANDS_FOR = {
    "enterprise_id": ("enterprise_name", "monitor_id", "source_name", "source_code"),
    "stack_id": ("monitor_id", "source_code", "source_name"),
    "time": ("date",),
}

Rows = Sequence[Sequence[str]]


class _Header(NamedTuple):
    table: str
    first: int
    last: int
    fields: list[Field]
    unknown: list[str]
    is_daily: bool

    @property
    def missing(self) -> list[str]:
        names = {field.name for field in self.fields}
        if self.is_daily:
            return [] if names & {"time", "hour"} else ["time"]
        has_readings = any(_IS_READING.search(name) for name in names)
        if self.table == "hours" and "pollutant" in names and not has_readings:
            return ["value"]
        stand_ins = _STANDS_FOR if self.table == "hours" else {}
        if self.table == "survey" and names & {"boiler_kind"}:
            stand_ins = {"unit_id": ("serial",)}
        return [
            name
            for name in TABLES[self.table].required
            if not names & {name, *stand_ins.get(name, ())}
        ]

    @property
    def fit(self) -> tuple[int, bool, int]:
        names = {field.name for field in self.fields}
        return len(names), not self.missing, sum(bool(field.unit) for field in self.fields)


def layout_of(
    rows: Rows, name: str, container: Container, settings: Settings, separator: str = ","
) -> Layout | None:
    """A near miss is an error, lest its rows be left out."""
    own = settings.own_headers
    near_miss = None
    for start in range(min(len(rows), HEADER_WITHIN_ROWS)):
        if _names_in(rows[start], own) < 2:
            continue
        header = _header_from(rows, start, own)
        # Many tables have a stack's two identifiers, so those alone say nothing.
        if len(header.fields) < (2 if header.table == "controls" else 3):
            continue
        if not header.missing:
            return _layout(header, rows, container, settings, separator)
        if len(header.fields) > len(header.unknown):
            near_miss = near_miss or header
    if near_miss:
        lacks = ", ".join(
            each + nearest_names(each, near_miss.unknown) for each in near_miss.missing
        )
        raise InputError(
            f"{name}: row {near_miss.last + 1} looks like the header of {near_miss.table} but lacks"
            f" {lacks}. [columns] in stackledger.toml can map a header of yours"
        )
    return None


def _is_name(cell: str, own: Mapping[str, str]) -> bool:
    return not _NUMBER.fullmatch(cell) and any(
        headers.field_of(cell, table, own) for table in TABLES
    )


def _names_in(row: Sequence[str], own: Mapping[str, str]) -> int:
    return sum(_is_name(cell, own) for cell in row if cell)


def _continues(row: Sequence[str], above: Sequence[str], own: Mapping[str, str]) -> bool:
    """Whether a row is more of the header: it has no number, and it has names or units."""
    if any(_NUMBER.fullmatch(cell.removeprefix(MERGED)) for cell in row):
        return False
    # A stack's row may hold just its identifiers and a flow_unit.
    words = [
        cell
        for cell, top in zip(row, [*above, *[""] * len(row)], strict=False)
        if cell.strip() and not re.search("unit$|单位$|pollutant|污染物", top.lower())
    ]
    units = sum(bool(headers.units_in(cell.strip(" ()（）"))) for cell in words)
    is_merged = any(cell.strip() and not top.strip() for cell, top in zip(row, above, strict=False))
    return is_merged or 2 * (units + _names_in(words, own)) > len(words) > 0


def _header_from(rows: Rows, start: int, own: Mapping[str, str]) -> _Header:
    last = start
    while last + 1 < min(len(rows), start + _MOST_HEADER_ROWS + 1) and _continues(
        rows[last + 1], rows[last], own
    ):
        last += 1
    above = reference.fold(" ".join(cell for row in rows[:last] for cell in row))
    is_daily = "监测日期" in above and bool(re.search("排放源(名称|编号)", above))
    candidates = (
        _Header(
            table, first, last, *headers.fields_of(rows[first : last + 1], table, own), is_daily
        )
        for first in range(last, max(last - _MOST_HEADER_ROWS, start - 2, -1), -1)
        for table in (["hours"] if is_daily else TABLES)
    )
    return max(candidates, key=lambda header: header.fit)


def _layout(
    header: _Header, rows: Rows, container: Container, settings: Settings, separator: str
) -> Layout:
    table, body = header.table, rows[header.last + 1 :]
    form = _form(header)
    fields, unused = _usable(
        _with_noted_unit(header.fields, rows[: header.last], table), form, table
    )
    columns = every_column(table)
    spare = set(TABLES[table].names) - {field.name for field in fields}
    width = max(len(row) for row in rows[header.first : header.last + 1])
    filled = (
        place
        for row in rows[header.first : header.last + 1]
        for place, cell in enumerate(row, 1)
        if cell.strip()
    )

    def cells(*kinds: str) -> list[str]:
        places = [
            field.place
            for field in fields
            if field.name in kinds
            or getattr(columns.get(field.name.partition("#")[0]), "kind", "") in kinds
        ]
        return [row[place] for row in body for place in places if place < len(row)]

    return Layout(
        table,
        container,
        tuple(fields),
        width,
        least_cells=max(filled),
        form=form,
        separator=separator,
        decimal_mark=decimal_mark(cells("number"), separator) if container == "CSV" else ".",
        date_order=settings.date_order or times.order_shown(cells("time", "date")),
        header_rows=(header.first + 1, header.last + 1),
        ignored_columns=(*(each + nearest_names(each, spare) for each in header.unknown), *unused),
    )


def _form(header: _Header) -> Form:
    names = {field.name for field in header.fields}
    if header.table == "hours":
        is_long = "pollutant" in names and bool(names & {"value", "corrected", "mass"})
        return "daily report" if header.is_daily else "long form" if is_long else "table"
    of_boilers = any(field.header.startswith("电站锅炉") for field in header.fields)
    return "boiler table" if of_boilers and header.table == "survey" else "table"


def _usable(fields: list[Field], form: Form, table: str) -> tuple[list[Field], list[str]]:
    """Give each status its value; and of two spellings of one number, keep the better."""
    columns = every_column(table)
    clocks = [field for field in fields if field.name in ("time", "hour")]
    if (
        len(clocks) == 2
        and clocks[0].name == "time"
        and all(each.name != "date" for each in fields)
    ):
        # 监测时间 may be the day alone, with its hour in another column.
        renamed = {clocks[0]: replace(clocks[0], name="date")}
        fields = [renamed.get(field, field) for field in fields]
    best = {field.name: min(f.rank for f in fields if f.name == field.name) for field in fields}
    kept: list[Field] = []
    unused = []
    statuses = sum(field.name == "status" for field in fields)
    for field in fields:
        is_number = columns[field.name.partition("#")[0]].kind == "number"
        before = kept[-1] if kept and kept[-1].place == field.place - 1 else None
        if field.name == "status" and form != "long form":
            if statuses == 1 and "flag" not in best:
                kept.append(replace(field, name="flag"))
            elif before and columns.get(before.name) and columns[before.name].kind == "number":
                kept.append(replace(field, name=f"status#{before.name}"))
            elif statuses == 1:
                kept.append(replace(field, name="status#flag"))
        elif field.name == "remark":
            kept += (
                [replace(field, name="flag")]
                if form == "daily report" and "flag" not in best
                else []
            )
        elif table == "hours" and field.name in _LONG_FORM and form != "long form":
            unused.append(field.header)
        elif is_number and field.rank > best[field.name]:
            unused.append(f"{field.header} (another column gives {field.name})")
        else:
            kept.append(field)
    return kept, unused


def _with_noted_unit(fields: list[Field], above: Rows, table: str) -> list[Field]:
    """单位：万吨 above a table is the unit of its amounts."""
    notes = (_UNIT_NOTE.search(reference.fold(cell)) for row in above for cell in row)
    unit = next((note[1] for note in notes if note and headers.units_in(note[1])), None)
    if unit is None:
        return fields

    def noted(field: Field) -> Field:
        name = field.name.partition("#")[0]
        # A column's own name says its unit already, and a reported figure is seldom so large.
        says_unit = field.unit or (field.rank == 0 and name != "fuel_amount")
        if says_unit or every_column(table)[name].kind != "number" or name == "sulfur":
            return field
        found = headers.field_of(f"{name}({unit})", table, {})
        return replace(field, unit=unit, scale=found.scale) if found else field

    return [noted(field) for field in fields]


def decimal_mark(cells: Sequence[str], separator: str) -> str | None:
    """What the sampled numbers show. 1,234 and 1.234 show nothing: either mark may group digits."""
    marks = [found[1] or found[2] for cell in cells if (found := _DECIMAL.search(cell))]
    commas, points = marks.count(","), marks.count(".")
    if commas > points:
        # Where commas separate the cells, one or two in a number are more likely slips.
        return "," if separator != "," or commas > 2 else None
    return "." if points or separator == "," else None
