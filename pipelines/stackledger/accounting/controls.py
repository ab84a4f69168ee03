"""Reads a control cell, such as 低氮燃烧+SNCR+SCR, as a technique and the flags that it sets.

Each part must be a known name. A near miss is never taken: SCR and SNCR differ by one letter.
"""

import re
from functools import cache
from typing import NamedTuple

import polars as pl

from stackledger import reference
from stackledger.errors import nearest_names

# These select a generation row, or need no efficiency, so they are not the cell's technique.
_IN_FURNACE = {"sncr", "in_furnace_desulf", "low_nox_burner"}
_NOT_TECHNIQUES = {"none", "reuse", *_IN_FURNACE}


class Control(NamedTuple):
    """`technique` is a key, `none`, or the cell as written; then `unknown` says what is wrong.

    `devices` has the key of each device in the cell, joined by +, whether or not the handbook has
    them together. A part that is not known is there with ? before it.

    `may_be_in_furnace` is true of an unknown cell that mentions a measure in the furnace. The
    coefficients allow for those, so the plant's efficiency for such a cell might count it twice.
    """

    technique: str
    devices: str
    family: str | None
    unknown: str | None
    sncr: bool
    in_furnace_desulf: bool
    reuse: bool
    may_be_in_furnace: bool


_SCHEMA = pl.Schema(
    {
        name: pl.Boolean if kind is bool else pl.String
        for name, kind in Control.__annotations__.items()
    }
)
UNTREATED = pl.lit(
    Control("none", "", None, None, False, False, False, False)._asdict(), pl.Struct(_SCHEMA)
)


def read_controls(control: str, cells: pl.Series) -> pl.Series:
    """A struct of `Control` for each cell. Each distinct spelling is read once."""
    cells = cells.fill_null("none")
    spellings = cells.unique()
    read = [read_control(control, spelling) for spelling in spellings]
    places = cells.cast(pl.Enum(spellings)).to_physical()
    return pl.DataFrame(read, schema=_SCHEMA, orient="row").to_struct().gather(places)


def read_control(control: str, cell: str) -> Control:
    names, families = _names(control), _families(control)
    whole = _unwrapped(_folded(cell))
    parts = [whole] if whole in names else _parts(_folded(cell))
    meanings = [names.get(part, f"?{part}") for part in parts]
    devices = frozenset(meanings) - _NOT_TECHNIQUES
    known = {frozenset(key.split("+")): key for key in families}
    technique = known.get(devices) if devices else "none"
    unknown = None
    if technique is None:
        spellings = reference.table("power_4411/techniques").filter(control=control)
        hint = nearest_names(cell, [*spellings["name"], *spellings["technique"]])
        unknown = f"the handbook has no technique '{cell}'{hint}"
    return Control(
        technique or f"'{cell}'",
        "+".join(sorted(devices)),
        families.get(technique or ""),
        unknown,
        sncr="sncr" in meanings,
        in_furnace_desulf="in_furnace_desulf" in meanings,
        reuse="reuse" in meanings,
        may_be_in_furnace=technique is None
        and any(spelling in whole for spelling, key in names.items() if key in _IN_FURNACE),
    )


def _folded(name: str) -> str:
    """Without the handbook's footnote marks, which folding would turn into digits."""
    return reference.fold(re.sub("[①②③]", "", name))


def _parts(folded: str) -> list[str]:
    outside_brackets = r"[+、,;](?![^(]*\))"
    return [_unwrapped(part) for part in re.split(outside_brackets, folded) if part] or [folded]


def _unwrapped(part: str) -> str:
    return re.sub(r"^(?:其他)?\(([^()]*)\)$", r"\1", part)


@cache
def _families(control: str) -> dict[str, str]:
    rows = reference.table("power_4411/techniques").filter(control=control)
    return dict(rows.select("technique", "family").rows())


@cache
def _names(control: str) -> dict[str, str]:
    """Each spelling of a single device or flag, and its key."""
    names: dict[str, str] = {}
    techniques = reference.table("power_4411/techniques").filter(control=control)
    for technique, name in techniques.select("technique", "name").rows():
        for key, part in zip(technique.split("+"), _parts(_folded(name)), strict=True):
            names |= {key: key, part: key}
    others = reference.table("power_4411/control_names").filter(control=control)
    for key, spellings in others.select("means", "spellings").rows():
        names |= {_folded(spelling): key for spelling in (key, *spellings.split(";"))}
    return names
