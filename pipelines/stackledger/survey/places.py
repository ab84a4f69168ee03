"""A Chinese region's city and county, from its code or from its name."""

import re
from collections import defaultdict
from functools import cache

import polars as pl

from stackledger.standards import reference

UNKNOWN = "unknown"
_PROVINCE = re.compile("^.{2,3}?省|^.{2,5}自治区|^(?:北京|天津|上海|重庆)市?")
_ENDS_A_NAME = "市区县州盟旗"


def name_of(code: str) -> pl.Expr:
    return pl.col(code).replace_strict(_names(), default=None, return_dtype=pl.String)


def city_code(digits: pl.Expr) -> pl.Expr:
    city = digits.str.extract(r"^(\d{4})")
    return pl.when(~city.str.ends_with("00")).then(city).otherwise(pl.lit(UNKNOWN))


def county_code(digits: pl.Expr) -> pl.Expr:
    """A code that ends in 00 is its city's, but a city with no counties is listed as its own."""
    county = digits.str.extract(r"^(\d{6})")
    is_county = ~county.str.ends_with("00") | county.is_in(list(_names()))
    return pl.when(is_county, city_code(digits) != UNKNOWN).then(county).otherwise(pl.lit(UNKNOWN))


def code_named(text: str, province: str | None) -> str | None:
    """The most exact place that a name or an address fits, if it fits only one."""
    rest, found = reference.fold(text), None
    if province:
        rest = _PROVINCE.sub("", rest)
    within = province or ""
    while rest:
        lengths = [
            n for n in range(len(rest), 1, -1) if n == len(rest) or rest[n - 1] in _ENDS_A_NAME
        ]
        for length in lengths:
            codes = [code for code in _codes().get(rest[:length], ()) if code.startswith(within)]
            # Dongguan is both a city and its own county.
            codes = [code for code in codes if len(code) > len(within)]
            if codes:
                break
        else:
            break
        if not all(code.startswith(min(codes)) for code in codes):
            break
        found = within = max(codes)
        rest = rest[length:]
    return found


@cache
def _names() -> dict[str, str]:
    return dict(reference.table("names/places").rows())


@cache
def _codes() -> dict[str, list[str]]:
    """A city also goes by its name without 市, and 海南藏族自治州 by 海南州."""
    codes = defaultdict(list)
    for code, name in _names().items():
        codes[name].append(code)
        if len(code) == 4 and name.endswith("市"):
            codes[name.removesuffix("市")].append(code)
        elif len(code) == 4 and name.endswith("自治州"):
            for length in (2, 3, 4):
                codes[name[:length] + "州"].append(code)
    return dict(codes)
