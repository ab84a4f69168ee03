"""What users call the columns, and the units that they write beside them."""

import re
from functools import cache
from typing import NamedTuple

from stackledger.schema.inputs import AIR_POLLUTANTS
from stackledger.schema.other_columns import every_column
from stackledger.standards import reference

# The name of a header that is known, and of no use here.
UNUSED = ""


class Unit(NamedTuple):
    name: str
    quantity: str
    size: float


def bare(header: str) -> str:
    """Without the punctuation and case that tell no two headers apart."""
    return re.sub(r"[_\-*:()\[\]【】.\ufeff\u200b]", "", reference.fold(header))


def unit(text: str) -> Unit | None:
    return _units().get(reference.fold(text).replace("^", "").removeprefix("×"))


@cache
def _units() -> dict[str, Unit]:
    return {
        reference.fold(spelling): Unit(name, quantity, size)
        for name, quantity, size, others in reference.table("names/units").rows()
        for spelling in (name, *others.split(";"))
    }


@cache
def _listed(table: str) -> list[tuple[str, list[str]]]:
    """Each column's other spellings, best first, with {p} written out for each pollutant."""
    columns = every_column(table)
    names = reference.table("common/value_names").filter(column="pollutant")
    called = {
        name: [*others.split(";"), name] for name, others in names["value", "spellings"].rows()
    }
    listed = []
    for tables, column, text in reference.table("names/headers").fill_null("").rows():
        if tables and table not in tables.split(";"):
            continue
        for pollutant in AIR_POLLUTANTS if "{p}" in text else [""]:
            name = column.format(p=pollutant)
            if name == UNUSED or name in columns:
                words = called.get(pollutant, [""])
                words = [*words, words[0] + pollutant]
                listed.append((name, [each.format(p=p) for each in text.split(";") for p in words]))
    return listed


@cache
def headers(table: str) -> dict[str, list[tuple[str, int]]]:
    """For each bare spelling, the columns that it may mean, and its rank among their names."""
    found = {bare(name): [(name, 0)] for name in every_column(table)}
    for name, spellings in _listed(table):
        for rank, spelling in enumerate(spellings, 1):
            meanings = found.setdefault(bare(spelling), [])
            if name not in dict(meanings):
                meanings.append((name, rank))
    return found


def chinese_name(table: str, column: str) -> str:
    return next((spellings[0] for name, spellings in _listed(table) if name == column), column)
