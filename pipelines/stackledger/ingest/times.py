"""Dates and times as people write them, year first."""

import polars as pl

_DATE = r"(?<year>\d{4})[-/.年] ?(?<month>\d{1,2})[-/.月] ?(?<day>\d{1,2})日?"
_CLOCK = r"(?<hour>\d{1,2})时?(?::(?<minute>\d\d)(?::(?<second>\d\d)(?:\.0+)?)?)?"
_OFFSET = r"(?<utc>Z|UTC)|(?<sign>[+-])(?<offset_hour>\d\d):?(?<offset_minute>\d\d)"
_MOMENT = rf"^{_DATE}(?:[T ]*{_CLOCK} ?(?:{_OFFSET})?)?$"


def _parts(text: pl.Expr) -> pl.Expr:
    digits_only = (
        text.str.replace(
            r"^(\d{4})(\d\d)(\d\d)(\d\d)(\d\d)(\d\d)$", "${1}-${2}-${3} ${4}:${5}:${6}"
        )
        .str.replace(r"^(\d{4})(\d\d)(\d\d)(\d\d)(\d\d)$", "${1}-${2}-${3} ${4}:${5}")
        .str.replace(r"^(\d{4})(\d\d)(\d\d)(\d\d)?$", "${1}-${2}-${3} ${4}")
    )
    return digits_only.str.strip_chars().str.extract_groups(_MOMENT)


def parse_date(text: pl.Expr) -> pl.Expr:
    parts = _parts(text).struct
    iso = pl.concat_str(parts["year"], parts["month"], parts["day"], separator="-")
    return iso.str.to_date("%Y-%m-%d", strict=False)


def parse_time(text: pl.Expr, utc_offset_hours: float | None) -> pl.Expr:
    """Local time. 24:00 is the next midnight. A date alone is not a time: it may be a daily row.

    A time with an offset is moved to `utc_offset_hours`; if that is None, it is taken as written.
    """
    parts = _parts(text).struct
    hour = parts["hour"].cast(pl.Int64, strict=False)
    minute, second, offset_hour, offset_minute = (
        parts[name].cast(pl.Int64, strict=False).fill_null(0)
        for name in ("minute", "second", "offset_hour", "offset_minute")
    )
    seconds = 3600 * hour + 60 * minute + second
    on_the_clock = (seconds <= 24 * 3600) & (minute < 60) & (second < 60)
    if utc_offset_hours is not None:
        sign = pl.when(parts["sign"] == "-").then(-1).otherwise(1)
        in_utc = seconds - sign * (3600 * offset_hour + 60 * offset_minute)
        has_offset = parts["sign"].is_not_null() | parts["utc"].is_not_null()
        local = in_utc + round(3600 * utc_offset_hours)
        seconds = pl.when(has_offset).then(local).otherwise(seconds)
    midnight = parse_date(text).cast(pl.Datetime("us"))
    return pl.when(on_the_clock).then(midnight + pl.duration(seconds=seconds))
