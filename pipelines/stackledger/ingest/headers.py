"""What each cell of a header means: a column, and the unit that its numbers are in."""

import re
from collections.abc import Mapping, Sequence
from dataclasses import replace
from functools import cache, lru_cache

from stackledger import reference
from stackledger.ingest.source import Field
from stackledger.ingest.workbooks import MERGED
from stackledger.schema import spellings
from stackledger.schema.model import Column
from stackledger.schema.other_columns import every_column
from stackledger.schema.spellings import UNUSED, Unit, bare

# A column whose unit is in another column. Its header may give that one's default.
UNIT_COLUMNS = {
    "fuel_amount": "fuel_unit",
    "sulfur": "sulfur_unit",
    "concentration": "concentration_unit",
    "flow": "flow_unit",
    "value": "value_unit",
}
# What a second or third fuel in the same row has of its own.
OF_EACH_FUEL = (
    *("fuel", "fuel_amount", "fuel_unit", "coal_rank", "ash_pct", "volatile_pct"),
    *("sulfur", "sulfur_unit", "sulfur_pct", "sulfur_mg_m3"),
)
# The mass of an hour is its rate in kg/h, and likewise for gas. A year's output is its t/a.
_ALSO_FITS = {
    ("mass", "mass rate"): 1.0,
    ("flow", "volume"): 1.0,
    ("mass", "mass a year"): 1000.0,
    ("mass a year", "mass"): 0.001,
    ("mass a day", "mass"): 0.001,
}
_FUEL_NUMBER = re.compile("^燃料([一二三123])")
_BRACKET = re.compile(r"[(\[【](?:单位:)?([^()\[\]【】]+)[)\]】]")
_ARC = {"分": "minutes", "秒": "seconds", "minutes": "minutes", "seconds": "seconds"}


def field_of(header: str, table: str, own: Mapping[str, str]) -> Field | None:
    """`own` is the user's mapping, from bare headers. A header that is known to be of no use
    has the name UNUSED."""
    target = own.get(bare(header))
    if target == UNUSED:
        return Field(UNUSED, 0, header)
    found = _field_of(target or header, table)
    return found and replace(found, header=header, rank=-1 if target else found.rank)


@lru_cache(maxsize=20_000)
def _field_of(header: str, table: str) -> Field | None:
    text = reference.fold(header)
    if not text or len(text) > 100:
        return None
    if table == "survey" and (numbered := re.fullmatch(r"(\w+)#([23])(.*)", text)):
        return _field_of(f"燃料{numbered[2]}{numbered[1]}{numbered[3]}", table)
    if table == "survey" and (numbered := _FUEL_NUMBER.match(text)):
        number = "一二三123".index(numbered[1]) % 3 + 1
        found = _field_of(_FUEL_NUMBER.sub("燃料", text), table) or _field_of(text[3:], table)
        if found and number > 1:
            return (
                replace(found, name=f"{found.name}#{number}")
                if found.name in OF_EACH_FUEL
                else None
            )
        return found
    if arc := re.fullmatch("(.+?)(分|秒|minutes|seconds)", bare(text)):
        angle = _field_of(arc[1], table)
        if table == "survey" and angle and angle.name in ("longitude", "latitude"):
            return Field(f"{angle.name}_{_ARC[arc[2]]}", 0)
    known, columns = spellings.headers(table), every_column(table)
    for name_part, unit_part in _readings(text):
        for name, rank in known.get(bare(name_part), ()):
            scale = 1.0 if name == UNUSED else _scale(unit_part, columns[name])
            if scale is not None:
                return Field(name, 0, unit=unit_part, scale=scale, rank=rank)
    return None


def _readings(text: str) -> list[tuple[str, str]]:
    """The ways to take a header as a name and a unit."""
    readings = [(text, "")]
    for bracket in _BRACKET.finditer(text):
        readings.append((text[: bracket.start()] + text[bracket.end() :], bracket[1]))
    for start in range(1, len(text)):
        unit = text[start:].replace("_", "/")
        if spellings.unit(unit):
            readings.append((text[:start].rstrip("/,"), unit))
    return readings


def _scale(unit_part: str, column: Column) -> float | None:
    """From a header's unit to its column's; None if the one cannot be the other."""
    if not unit_part or (column.kind != "number" and not column.unit):
        return 1.0
    if column.name in UNIT_COLUMNS:
        return 1.0 if units_in(unit_part) else None
    given, needed = spellings.unit(unit_part), spellings.unit(column.unit)
    if given is None or needed is None:
        return None
    fits = 1.0 if given.quantity == needed.quantity else None
    if needed.name in ("kg", "Nm3/h") or "rate" not in given.quantity:
        fits = fits or _ALSO_FITS.get((needed.quantity, given.quantity))
    return fits and fits * given.size / needed.size


@cache
def units_in(text: str) -> list[Unit]:
    """One unit, or one for solid fuel and one for gas, as 万吨/万立方米."""
    if whole := spellings.unit(text):
        return [whole]
    for mark in re.finditer("或|or|[/,、;]", text):
        one, other = spellings.unit(text[: mark.start()]), spellings.unit(text[mark.end() :])
        if one and other:
            return [one, other]
    return []


def fields_of(
    rows: Sequence[Sequence[str]], table: str, own: Mapping[str, str]
) -> tuple[list[Field], list[str]]:
    """The fields of a header of one or more rows, and the headers that are not known."""
    fields: list[Field] = []
    unknown = []
    for place, stack in enumerate(_stacks(rows)):
        found = _of_stack(stack, table, own) or _by_neighbour(stack, fields, place)
        if found is None:
            unknown += [" ".join(stack)] if stack else []
        elif found.name != UNUSED:
            fields.append(replace(found, place=place, header=" ".join(stack)))
    return fields, unknown


def _stacks(rows: Sequence[Sequence[str]]) -> list[list[str]]:
    """Each column's cells from the top. A merged cell has its text in its first column only."""
    width = max(map(len, rows))
    stacks: list[list[str]] = []
    above = [""] * len(rows)
    for place in range(width):
        cells = [
            row[place].strip() if place < len(row) and not row[place].startswith(MERGED) else ""
            for row in rows
        ]
        first = next((level for level, cell in enumerate(cells) if cell), None)
        above = cells if first is None else above[:first] + cells[first:]
        stacks.append([cell for cell in above if cell])
    return stacks


def _of_stack(stack: list[str], table: str, own: Mapping[str, str]) -> Field | None:
    """The most of a stack's lower cells that make a name. The top alone never does: what is
    below it may be a unit that is not known."""
    for level in range(len(stack)):
        part = stack[level:]
        found = field_of(" ".join(part), table, own)
        if len(part) > 1:
            found = found or field_of(" ".join(reversed(part)), table, own)
        if found:
            return found if level == 0 else _with_unit_above(found, stack[level - 1], table, own)
    return None


def _with_unit_above(found: Field, above: str, table: str, own: Mapping[str, str]) -> Field | None:
    """A header in two languages, or a group's heading, may have the unit."""
    same = field_of(above, table, own)
    bracketed = (bracket[1] for bracket in _BRACKET.finditer(reference.fold(above)))
    unit = same.unit if same and same.name == found.name else next(filter(units_in, bracketed), "")
    if found.unit or not unit or found.name == UNUSED:
        return found
    scale = _scale(unit, every_column(table)[found.name.partition("#")[0]])
    return found if scale is None else replace(found, unit=unit, scale=scale)


def _by_neighbour(stack: list[str], fields: list[Field], place: int) -> Field | None:
    """分 and 秒, after the degrees that they belong to."""
    part = _ARC.get(bare(stack[-1])) if stack else None
    if part and fields and fields[-1].place == place - 1:
        angle = fields[-1].name.removesuffix("_minutes")
        if angle in ("longitude", "latitude"):
            return Field(f"{angle}_{part}", place)
    return None
