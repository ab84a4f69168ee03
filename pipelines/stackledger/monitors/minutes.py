"""Makes hours of finer data. An hour needs 45 valid minutes, and a file's own hour wins."""

import re
from typing import NamedTuple

import polars as pl
from polars import col

from stackledger.monitors import marks
from stackledger.monitors.file_rows import OF_THE_PERIOD
from stackledger.monitors.repeats import Merged, count_outcomes, merge_repeats
from stackledger.monitors.rules import values
from stackledger.monitors.rules.flow_faults import UNIT_FACTORS
from stackledger.schema.inputs import AIR_POLLUTANTS, readings
from stackledger.schema.tables import REJECTS
from stackledger.settings import Settings
from stackledger.standards import reference

NOTE = "made of finer readings"
_WITHOUT_FLOW = NOTE + ", with no flow in {} minutes that show combustion"
_NEEDED_MINUTES = 45
_HOUR = 3600
# A longer step than the file's usual one must last this long, or it is taken as readings lost.
_STEP_MINUTES = 12 * 60
# A shorter step must last an hour and this many readings, or they are taken as strays.
_STEP_READINGS = 6
_OF_THE_GAS = (
    "flow_nm3_h",
    "o2_pct",
    "velocity_m_s",
    "temperature_c",
    "pressure_kpa",
    "humidity_pct",
    "area_m2",
)


class Sorted(NamedTuple):
    hourly: pl.DataFrame
    finer: pl.DataFrame
    strays: pl.DataFrame


def merged_hours(rows: pl.DataFrame, settings: Settings, *, last_wins: bool) -> Merged:
    """Here `second` numbers each row's stack and time."""
    hourly, finer, strays = _by_grain(rows)
    merged = merge_repeats(
        hourly.with_columns(slot=col("second") // _HOUR), settings, last_wins=last_wins
    )
    if finer.is_empty() and strays.is_empty():
        return merged
    strays = strays.filter(~col("rejected")).with_columns(
        column=pl.lit("time"),
        value=col("time").cast(pl.String).str.strip_suffix(".000000"),
        reason=pl.lit("not the start of an hour, among rows that are not evenly finer"),
    )
    # Minutes win over instants, and an hour's own row over both.
    hour = col("second") // _HOUR
    outranked = (col("grain") > col("grain").filter(~col("rejected")).min().over(hour)).fill_null(
        False
    )
    of_moments = merge_repeats(
        finer.filter(~outranked).with_columns(slot="second"),
        settings,
        "this time",
        last_wins=last_wins,
    )
    made = _averaged(of_moments.hours, settings)
    outcomes = [
        merged.outcomes,
        of_moments.outcomes,
        count_outcomes(finer.filter(outranked).filter(~col("rejected")), pl.lit("repeated")),
        count_outcomes(strays, pl.lit("stray")),
    ]
    rejects = [merged.conflicts, of_moments.conflicts, REJECTS.conform(REJECTS.pad(strays))]
    disputed = pl.concat([merged.disputed, of_moments.disputed.with_columns(col("slot") // _HOUR)])
    return Merged(preferring(merged.hours, made), pl.concat(rejects), pl.concat(outcomes), disputed)


def _by_grain(rows: pl.DataFrame) -> Sorted:
    """A stack's rows in a file are finer than hours if they are mostly less than an hour apart."""
    off_the_hour = col("second") % _HOUR != 0
    absent = {name: dtype for name, dtype in OF_THE_PERIOD.items() if name not in rows.columns}
    if "grain" in absent and not rows.select(off_the_hour.any()).item():
        return Sorted(rows, rows.clear(), rows.clear())
    rows = rows.with_columns(pl.lit(None, dtype).alias(name) for name, dtype in absent.items())
    # Some exports have a file for each time.
    has_several = col("second").n_unique().over("stack", "file") > 1
    rows = rows.with_columns(series=pl.when(has_several, col("grain").is_null()).then("file"))
    series = ("stack", "series", "grain")
    gaps = col("second").unique().sort().diff().drop_nulls()
    spacing = rows.group_by(series).agg(
        minutes=gaps.mode().max() / 60, often_off=off_the_hour.mean() >= 1 / 3
    )
    rows = rows.rename({"minutes": "at_most"}).join(spacing, on=series, nulls_equal=True)
    rows = rows.join(_steps(rows, series), on=[*series, "second"], how="left", nulls_equal=True)
    step = col("step")
    if_shorter = pl.max_horizontal(60, _STEP_READINGS * step)
    is_own_step = col("lasts") >= (
        pl.when(step < col("minutes")).then(if_shorter).otherwise(_STEP_MINUTES)
    )
    rows = rows.with_columns(
        minutes=pl.when(is_own_step).then(step).otherwise("minutes"),
        often_off=col("often_off") | is_own_step.fill_null(False),
    ).drop("step", "lasts")
    is_finer = (
        pl.when(col("grain").is_null())
        .then((col("minutes") < 60) & col("often_off"))
        .otherwise(col("grain") > 1)
    )
    rows = rows.with_columns(is_finer=is_finer.fill_null(False)).drop("series", "often_off")
    others = rows.filter(~col("is_finer"))
    # A logger may stamp its hour a few seconds late.
    belongs = ~off_the_hour | (col("grain").eq_missing(1) & (col("second") % _HOUR < 60))
    finer = rows.filter("is_finer").with_columns(
        col("grain").fill_null(2),
        # A longer spacing than a logger can be set to is packets lost.
        minutes=pl.min_horizontal(
            col("minutes").fill_null(1),
            "at_most",
            pl.when(col("grain") == 3).then(10).otherwise(30),
        ),
    )
    return Sorted(others.filter(belongs), finer, others.filter(~belongs))


def _steps(rows: pl.DataFrame, series: tuple[str, ...]) -> pl.DataFrame:
    """For each time, the `step` of the longer even run that it is in, and how long that `lasts`."""
    gap = col("second").diff().over(series) / 60
    times = rows.select(*series, "second").unique().sort(*series, "second")
    runs = times.with_columns(before=pl.when(gap <= 60).then(gap)).with_columns(
        lasted=col("before") * pl.len().over(col("before").rle_id())
    )
    after, will_last = col("before").shift(-1), col("lasted").shift(-1)
    # A row stands for the time after it, so the run that follows it wins if it is a real one.
    looks_ahead = (will_last >= pl.min_horizontal(col("lasted").fill_null(0), _STEP_MINUTES)) & (
        will_last > after
    )
    return runs.select(
        *series,
        "second",
        step=pl.when(looks_ahead).then(after).otherwise("before"),
        lasts=pl.when(looks_ahead).then(will_last).otherwise("lasted"),
    )


def _is_flowing(moments: pl.DataFrame) -> pl.Expr:
    if "flow_nm3_h" not in moments.columns:
        return pl.lit(False)
    flow, share = col("flow_nm3_h"), reference.thresholds("monitors/findings")["running_share"]
    return (flow > share * flow.filter(flow > 0).quantile(0.75).over("stack")).fill_null(False)


def _cleaned(moments: pl.DataFrame, pollutants: list[str]) -> pl.DataFrame:
    """Error codes and zero drift must go before a mean hides them. Hours have the same rules."""
    limits, present = reference.thresholds("monitors/findings"), set(moments.columns)

    def is_code(name: str) -> pl.Expr:
        scales = (1, *UNIT_FACTORS) if name == "flow_nm3_h" else (1,)
        numbers = moments[name].drop_nulls().unique()
        codes = numbers.filter(values.is_error_code(numbers.to_numpy(), scales))
        listed = col(name).is_in(codes.implode()).fill_null(False)
        median = col(name).filter(~listed & (col(name) > 0)).median().over("stack")
        is_far = col(name) > limits["error_code_times_median"] * median
        return listed & is_far.fill_null(name != "flow_nm3_h")

    cleaned = {}
    if "flow_nm3_h" in present:
        cleaned["flow_nm3_h"] = pl.when(~is_code("flow_nm3_h")).then("flow_nm3_h")
    for pollutant in pollutants:
        own = [each.name for each in readings(pollutant) if each.unit and each.name in present]
        is_lost = pl.any_horizontal(False, *map(is_code, own))
        drifts = [
            col(n).is_between(-limits["drift_mg_m3"], 0, "left") for n in own if "_kg" not in n
        ]
        has_drift = pl.any_horizontal(False, *drifts).fill_null(False)
        for name in own:
            zeroed = pl.when(has_drift).then(col(name).clip(lower_bound=0)).otherwise(name)
            cleaned[name] = pl.when(~is_lost).then(zeroed)
    return moments.with_columns(**cleaned)


def _lacks_flow(moments: pl.DataFrame, pollutants: list[str]) -> pl.Expr:
    """Whether a row has a flow of 0, and no mass, though its gas shows combustion."""
    if "flow_nm3_h" not in moments.columns:
        return pl.lit(False)
    limits = reference.thresholds("monitors/findings")

    def highest(*names: str) -> pl.Expr:
        return pl.max_horizontal(pl.lit(None, pl.Float64), *(set(names) & set(moments.columns)))

    has_fire = highest("o2_pct").is_between(0, limits["burning_o2_pct"], closed="none")
    is_dirty = highest(*(f"{name}_mg_m3" for name in pollutants)) > limits["burning_mg_m3"]
    has_mass = highest(*(f"{name}_kg" for name in pollutants)) > 0
    is_burning = (has_fire & is_dirty.fill_null(True)).fill_null(False) | (
        has_fire.is_null() & is_dirty
    )
    return ((col("flow_nm3_h") == 0) & is_burning & ~has_mass.fill_null(False)).fill_null(False)


def without_flow(note: str) -> int:
    """How many of an hour's minutes lack their flow, as its note says it."""
    found = re.search(_WITHOUT_FLOW.format(r"(\d+)"), note)
    return int(found[1]) if found else 0


def _averaged(moments: pl.DataFrame, settings: Settings) -> pl.DataFrame:
    """Means over the valid minutes, weighted by how long each row stands for."""
    second, present = col("second"), set(moments.columns)
    until = pl.min_horizontal(second.shift(-1), second - second % _HOUR + _HOUR)
    moments = moments.sort("second").with_columns(
        slot=second // _HOUR, weight=pl.min_horizontal("minutes", (until - second) / 60)
    )
    weight = col("weight")

    def means(flag: str, state: str) -> pl.Expr:
        return marks.says(moments, flag, state, settings)

    def minutes(where: pl.Expr) -> pl.Expr:
        return pl.when(where).then(weight).sum().round(6)

    def mean(value: pl.Expr, sound: str) -> pl.Expr:
        counts = col(sound) & value.is_not_null()
        total = pl.when(counts).then(value * weight).sum()
        return pl.when(minutes(counts) >= _NEEDED_MINUTES).then(total / minutes(counts))

    def hourly(value: pl.Expr, is_rate: pl.Expr) -> pl.Expr:
        return pl.when(is_rate).then(value).otherwise(value * 60 / col("minutes"))

    pollutants = [
        name for name in AIR_POLLUTANTS if present & {each.name for each in readings(name)}
    ]
    states = {
        "stopped": means("flag", "stopped"),
        "sound": ~means("flag", "stopped") & ~means("flag", "invalid"),
    }
    moments = _cleaned(moments, pollutants)
    flows = _is_flowing(moments) & ~means("flow_flag", "invalid")
    for name in pollutants:
        numbers = [
            each.name for each in readings(name) if each.kind == "number" and each.name in present
        ]
        negative = pl.any_horizontal(False, *(col(each) < 0 for each in numbers)).fill_null(False)
        own_stop = means(f"{name}_flag", "stopped")
        is_off = pl.lit(False)
        if f"{name}_flag" in present:
            is_off = flows & pl.lit(marks.holds(moments[f"{name}_flag"], marks.is_instrument_off))
        states[f"{name}_stopped"] = states["stopped"] | (own_stop & ~is_off)
        faults = (
            own_stop,
            means(f"{name}_flag", "invalid"),
            means("flow_flag", "invalid"),
            negative,
        )
        states[f"{name}_sound"] = states["sound"] & ~pl.any_horizontal(faults)
    any_stop = pl.any_horizontal(
        states["stopped"], *(states[f"{name}_stopped"] for name in pollutants)
    )
    moments = moments.with_columns(**states, any_stop=any_stop).with_columns(
        runs=col("sound") & ~col("any_stop"), lacks_flow=_lacks_flow(moments, pollutants)
    )

    # Nothing leaves the stack in the minutes that the source is stopped.
    running = 1 - minutes(col("any_stop")) / 60
    columns = {
        "flag": pl.when(minutes(col("stopped")) >= _NEEDED_MINUTES).then(pl.lit("stopped")),
        **{name: mean(col(name), "runs") for name in _OF_THE_GAS if name in present},
    }
    if "flow_nm3_h" in present:
        flow = hourly(col("flow_nm3_h"), col("flow_is_volume").ne_missing(True))
        columns["flow_nm3_h"] = mean(pl.when(flow >= 0).then(flow), "runs") * running
    if "velocity_m_s" in present:
        columns["velocity_m_s"] *= running
    for name in pollutants:
        for each in readings(name):
            if each.name in present and each.kind == "number":
                value = col(each.name)
                is_mass = each.name.endswith("_kg")
                value = hourly(value, col("kg_is_rate").eq_missing(True)) if is_mass else value
                columns[each.name] = mean(value, f"{name}_sound") * (running if is_mass else 1)
        is_stopped = minutes(col(f"{name}_stopped")) >= _NEEDED_MINUTES
        columns[f"{name}_flag"] = pl.when(is_stopped).then(pl.lit("stopped"))
    # The meter may have failed, or the plant stood still while the analysers held their values.
    lacking = (60 * minutes(col("runs") & col("lacks_flow")) / minutes(col("runs"))).round()
    hours = moments.group_by("slot").agg(col("file", "row").first(), **columns, lacking=lacking)
    said = pl.format(_WITHOUT_FLOW, col("lacking").cast(pl.Int64, strict=False))
    note = pl.when(col("lacking").is_between(1, 59)).then(said).otherwise(pl.lit(NOTE))
    return hours.with_columns(note=note).drop("lacking")


def preferring(hours: pl.DataFrame, made: pl.DataFrame) -> pl.DataFrame:
    """The `made` hours give only what an hour's own row lacks: a pollutant, or the flow."""
    both = hours.join(made, on="slot", how="full", coalesce=True, suffix="#made")
    groups = [[name] for name in ("file", "row", *_OF_THE_GAS)]
    groups += [[each.name for each in readings(name)] for name in AIR_POLLUTANTS]
    chosen: dict[str, pl.Expr] = {
        name: pl.when(col("file").is_null()).then(f"{name}#made").otherwise(name)
        for name in ("note", "flag")
        if name in hours.columns
    }
    for group in groups:
        own = [name for name in group if name in hours.columns]
        has_own = pl.any_horizontal(False, *(col(name).is_not_null() for name in own))
        if "note" in hours.columns and (theirs := [n for n in group if n in made.columns]):
            gives = pl.any_horizontal(
                col(f"{n}#made" if n in own else n).is_not_null() for n in theirs
            )
            is_pollutant = pl.lit(len(group) > 1)
            chosen["note"] = chosen["note"].fill_null(
                pl.when(is_pollutant, gives, ~has_own).then("note#made")
            )
        for name in group:
            if name in made.columns:
                from_minutes = f"{name}#made" if name in own else name
                chosen[name] = (
                    pl.when(~has_own).then(from_minutes).otherwise(name if name in own else None)
                )
    return both.with_columns(**chosen)
