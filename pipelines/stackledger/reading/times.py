"""Dates and times as people write them."""

import re
from collections.abc import Iterable
from datetime import datetime

import polars as pl

_DATE = r"(?<year>\d{4}) ?[-/.年] ?(?<month>\d{1,2}) ?[-/.月] ?(?<day>\d{1,2}) ?日?"
_CLOCK = (
    r"(?<hour>\d{1,2})[时点h]?(?::?(?<minute>\d\d)分?(?::?(?<second>\d\d(?:\.\d+)?)秒?)?)?"
    r" ?(?<half>[AaPp])?(?:[Mm])?"
)
_OFFSET = r"(?<utc>Z|UTC)|(?<sign>[+-])(?<offset_hour>\d\d):?(?<offset_minute>\d\d)"
_MOMENT = rf"^{_DATE}(?:(?:T|,? +){_CLOCK} ?(?:{_OFFSET})?)?$"
_YEAR_LAST = r"^(\d{1,2})[-/.](\d{1,2})[-/.](\d{4})\b"
_RANGE = (
    r"^(?<start>.*[ 日](?<from>\d{1,2})(?::00){0,2}时?)"
    r" ?[~〜—–至-] ?(?<to>\d{1,2})(?::00|:59){0,2}时?$"
)
_SECOND_DATE = r" ?[~〜至] ?\d{4}[-/.年]\d{1,2}[-/.月]\d{1,2}日? "
_PLAIN = {
    r"^\d{4}-\d\d-\d\d[ T]\d\d:\d\d$": "%Y-%m-%d %H:%M",
    r"^\d{4}-\d\d-\d\d[ T]\d\d:\d\d:[0-5]\d$": "%Y-%m-%d %H:%M:%S",
}
# Excel counts days from here. These serials are the years 1927 to 2064.
_EXCEL_EPOCH, _SERIAL = datetime(1899, 12, 30), r"^[1-5]\d{4}(?:[.,]\d+)?$"
_EXCEL_CLOCK = r"^(?:1899-12-3[01]|1900-01-01) "


def order_shown(cells: Iterable[str]) -> str | None:
    """Whether day or month comes first, where dates with the year last show it."""
    dates = [found for cell in cells if (found := re.match(_YEAR_LAST, cell.strip()))]
    day_first = any(int(date[1]) > 12 for date in dates)
    month_first = any(int(date[2]) > 12 for date in dates)
    if day_first == month_first:
        return "unclear" if dates else None
    return "dmy" if day_first else "mdy"


def complaint(text: pl.Expr, order: str | None, otherwise: str) -> pl.Expr:
    unclear = text.str.contains(_YEAR_LAST) & pl.lit(order not in ("dmy", "mdy"))
    why = 'day and month cannot be told apart: set date_order to "dmy" or "mdy"'
    return pl.when(unclear).then(pl.lit(why)).otherwise(pl.lit(otherwise))


def _year_first(text: pl.Expr, order: str | None) -> pl.Expr:
    """Every form of date as year, month and day, with a space before any time."""
    if order in ("dmy", "mdy"):
        text = text.str.replace(
            _YEAR_LAST, "${3}-${2}-${1}" if order == "dmy" else "${3}-${1}-${2}"
        )
    return (
        text.str.replace(r"^(\d{8}(?:\d\d){0,3})\.0$", "${1}")
        .str.replace(r"^(\d{4})(\d\d)(\d\d)(?:[ T]?(\d.*))?$", "${1}-${2}-${3} ${4}")
        .str.replace(r"日 ?", "日 ")
        .str.strip_chars()
    )


def _serial(text: pl.Expr) -> pl.Expr:
    days = pl.when(text.str.contains(_SERIAL)).then(text.str.replace(",", "."))
    minutes = (days.cast(pl.Float64, strict=False) * 1440).round().cast(pl.Int64)
    return pl.lit(_EXCEL_EPOCH, pl.Datetime("us")) + pl.duration(minutes=minutes)


def _day(parts: pl.Expr) -> pl.Expr:
    iso = pl.concat_str((parts.struct[name] for name in ("year", "month", "day")), separator="-")
    return iso.str.to_date("%Y-%m-%d", strict=False)


def parse_date(text: pl.Expr, order: str | None = None) -> pl.Expr:
    parts = _year_first(text, order).str.extract_groups(_MOMENT)
    return _day(parts).fill_null(_serial(text).dt.date())


def parse_time(
    text: pl.Series, utc_offset_hours: float | None, order: str | None = None
) -> pl.Series:
    """Local time. 24:00 is the next midnight, and 08~09 is 08:00.

    A date alone is midnight only among others that have a time: by itself it may be a daily row.
    A time with an offset is moved to `utc_offset_hours`; if that is None, it is taken as written.
    """
    for pattern, form in _PLAIN.items():
        if text.str.contains(pattern).all():
            plain = text.str.replace("T", " ").str.to_datetime(form, time_unit="us", strict=False)
            if plain.null_count() == text.null_count():
                return plain
    cell = pl.col("text")
    cells = text.to_frame("text").select(_year_first(cell, order).str.replace(_SECOND_DATE, "~"))
    span = pl.col("span").struct
    start, end = (span[name].cast(pl.Int64, strict=False) for name in ("from", "to"))
    is_one_hour = ((end - start) % 24 == 1) | ((end == start) & cell.str.contains(":59$"))
    # With its seconds, 04:00:00-05:00 is a time and its offset.
    is_one_hour &= ~cell.str.contains(r":\d\d:\d\d-\d\d:\d\d$")
    cells = cells.with_columns(span=cell.str.extract_groups(_RANGE)).with_columns(
        moment=pl.when(is_one_hour).then(span["start"]).otherwise(cell).str.extract_groups(_MOMENT)
    )

    parts = pl.col("moment").struct
    hour, minute, second, offset_hour, offset_minute = (
        parts[name].cast(pl.Float64, strict=False).fill_null(0)
        for name in ("hour", "minute", "second", "offset_hour", "offset_minute")
    )
    half = parts["half"].str.to_lowercase()
    hour = pl.when(half.is_null()).then(hour).when(hour <= 12).then(hour % 12 + 12 * (half == "p"))
    # A spreadsheet's times can be a hair short of the hour.
    cells = cells.with_columns(seconds=(3600 * hour + 60 * minute + second).round().cast(pl.Int64))
    seconds = pl.col("seconds")
    on_the_clock = (seconds <= 24 * 3600) & (minute < 60) & (second < 60)
    if utc_offset_hours is not None:
        sign = pl.when(parts["sign"] == "-").then(-1).otherwise(1)
        in_utc = seconds - sign * (3600 * offset_hour + 60 * offset_minute).cast(pl.Int64)
        has_offset = parts["sign"].is_not_null() | parts["utc"].is_not_null()
        seconds = (
            pl.when(has_offset).then(in_utc + round(3600 * utc_offset_hours)).otherwise(seconds)
        )
    written = _day(pl.col("moment")).cast(pl.Datetime("us")) + pl.duration(seconds=seconds)
    has_clock = parts["hour"].is_not_null() | (
        cell.str.contains(_SERIAL) & cell.str.contains("[.,]")
    )
    moment = pl.when(on_the_clock).then(written).fill_null(_serial(cell))
    return cells.select(pl.when(has_clock.any()).then(moment)).to_series()


def joined(date: pl.Expr, hour: pl.Expr, order: str | None) -> pl.Expr:
    """The text of a time that is written in two cells. The hour's may have a date of its own."""
    date, hour = (cell.str.normalize("NFKC").str.strip_chars() for cell in (date, hour))
    day = parse_date(date, order).cast(pl.String).fill_null(date)
    share_of_day = pl.when(hour.str.contains(r"^0[.,]\d*[1-9]")).then(hour.str.replace(",", "."))
    minutes = (share_of_day.cast(pl.Float64, strict=False) * 1440).round().cast(pl.Int64)
    clock = pl.coalesce(
        pl.format("{}:{}", minutes // 60, (minutes % 60).cast(pl.String).str.zfill(2)),
        hour.str.replace("^1900-01-01 00:", "24:")
        .str.replace(_EXCEL_CLOCK, "")
        .str.strip_suffix(".0"),
    )
    is_whole = clock.str.contains(r"^\d{4}[-/.年]|^\d{10}") | clock.str.contains(_YEAR_LAST)
    has_own_clock = date.str.contains(r":\d\d") & ~date.str.contains(r"[ T]0?0:00(:00)?$")
    return (
        pl.when(is_whole)
        .then(clock)
        .when(has_own_clock)
        .then(date)
        .otherwise(pl.concat_str(day, clock, separator=" "))
    )
