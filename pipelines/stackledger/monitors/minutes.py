"""Makes hours of finer data. An hour needs 45 valid minutes, and a file's own hour wins."""

import re

import polars as pl
from polars import col

from stackledger.monitors import grain, marks
from stackledger.monitors.repeats import Merged, count_outcomes, merge_repeats
from stackledger.monitors.rules import values
from stackledger.monitors.rules.flow_faults import UNIT_FACTORS
from stackledger.schema.inputs import AIR_POLLUTANTS, readings
from stackledger.schema.tables import REJECTS
from stackledger.settings import Settings
from stackledger.standards import gas, reference

NOTE = "made of finer readings"
_WITHOUT_FLOW = NOTE + ", with no flow in {} minutes that show combustion"
_NEEDED_MINUTES = 45
_HOUR = 3600
_FLOWS = ("flow_nm3_h", "velocity_m_s")
_OF_THE_GAS = (
    "flow_nm3_h",
    "o2_pct",
    "velocity_m_s",
    "temperature_c",
    "pressure_kpa",
    "humidity_pct",
    "area_m2",
)


def merged_hours(rows: pl.DataFrame, settings: Settings, *, last_wins: bool) -> Merged:
    """Here `second` numbers each row's stack and time."""
    hourly, finer, strays = grain.sort(rows)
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
    made, added_up = _averaged(of_moments.hours, settings)
    outcomes = [
        merged.outcomes,
        of_moments.outcomes,
        count_outcomes(finer.filter(outranked).filter(~col("rejected")), pl.lit("repeated")),
        count_outcomes(strays, pl.lit("stray")),
    ]
    rejects = [merged.conflicts, of_moments.conflicts, REJECTS.conform(REJECTS.pad(strays))]
    disputed = pl.concat([merged.disputed, of_moments.disputed.with_columns(col("slot") // _HOUR)])
    hours, by_minute = (preferring(merged.hours, each) for each in (made, added_up))
    return Merged(hours, pl.concat(rejects), pl.concat(outcomes), disputed, by_minute)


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


def _with_states(moments: pl.DataFrame, pollutants: list[str], settings: Settings) -> pl.DataFrame:
    """Whether each row is `stopped` or `sound`, as a whole and for each pollutant."""

    def means(flag: str, state: str) -> pl.Expr:
        return marks.says(moments, flag, state, settings)

    states = {
        "stopped": means("flag", "stopped"),
        "sound": ~means("flag", "stopped") & ~means("flag", "invalid"),
    }
    flows = _is_flowing(moments) & ~means("flow_flag", "invalid")
    for name in pollutants:
        below_zero = (col(each) < 0 for each in _numbers(moments, name))
        negative = pl.any_horizontal(False, *below_zero).fill_null(False)
        own_stop = means(f"{name}_flag", "stopped")
        is_off = pl.lit(False)
        if f"{name}_flag" in moments.columns:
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
    return moments.with_columns(**states, any_stop=any_stop).with_columns(
        runs=col("sound") & ~col("any_stop"), lacks_flow=_lacks_flow(moments, pollutants)
    )


def _numbers(moments: pl.DataFrame, pollutant: str) -> list[str]:
    return [
        each.name
        for each in readings(pollutant)
        if each.kind == "number" and each.name in moments.columns
    ]


def _minutes(where: pl.Expr) -> pl.Expr:
    return pl.when(where).then("weight").sum().round(6)


def _as_rates(moments: pl.DataFrame, pollutants: list[str]) -> pl.DataFrame:
    """Masses and volumes for an hour, where a row gives those of its own minutes."""

    def hourly(name: str, is_rate: pl.Expr) -> pl.Expr:
        return pl.when(is_rate).then(name).otherwise(col(name) * 60 / col("minutes"))

    masses = {f"{name}_kg" for name in pollutants} & set(moments.columns)
    rates = {name: hourly(name, col("kg_is_rate").eq_missing(True)) for name in masses}
    if "flow_nm3_h" in moments.columns:
        flow = hourly("flow_nm3_h", col("flow_is_volume").ne_missing(True))
        rates["flow_nm3_h"] = pl.when(flow >= 0).then(flow)
    return moments.with_columns(**rates)


def _means(moments: pl.DataFrame, pollutants: list[str], *, by_minute: bool) -> dict[str, pl.Expr]:
    """An hour's readings: plain means of 45 valid minutes or more (HJ 212-2017, annex D).

    Read `by_minute`, a stopped minute is known too, and each concentration weighs as its flow does.
    Their product is then the sum of the minutes' masses.
    """
    flows = [name for name in _FLOWS if name in moments.columns]
    stopped = _minutes(col("any_stop"))

    def mean(name: str, sound: str, by: pl.Expr | None = None) -> pl.Expr:
        counts = col(sound) & col(name).is_not_null()

        def over(weight: pl.Expr) -> pl.Expr:
            weight = pl.when(counts).then(weight)
            return ((weight * col(name)).sum() / weight.sum()).fill_nan(None)

        value = over(col("weight"))
        if by_minute and by is not None:
            value = over(col("weight") * by.clip(lower_bound=0)).fill_null(value)
        known = _minutes(counts | col("any_stop") if by_minute else counts)
        return pl.when(known >= _NEEDED_MINUTES).then(value)

    def mark(is_stopped: str) -> pl.Expr:
        holds = _minutes(col(is_stopped)) >= _NEEDED_MINUTES
        return pl.when(holds & ~col("runs").any() if by_minute else holds).then(pl.lit("stopped"))

    # Nothing leaves the stack in the minutes that the source is stopped.
    running = 1 - stopped / 60
    flow = pl.coalesce(flows) if flows else None
    columns = {"flag": mark("stopped")}
    for name in (name for name in _OF_THE_GAS if name in moments.columns):
        columns[name] = mean(name, "runs") * running if name in flows else mean(name, "runs", flow)
    for pollutant in pollutants:
        sound = f"{pollutant}_sound"
        for name in _numbers(moments, pollutant):
            if name.endswith("_kg"):
                columns[name] = mean(name, sound) * running
            elif "_corrected" in name and flow is not None and "o2_pct" in moments.columns:
                columns[name] = mean(name, sound, flow * (gas.O2_IN_AIR_PCT - col("o2_pct")))
            else:
                columns[name] = mean(name, sound, flow)
        columns[f"{pollutant}_flag"] = mark(f"{pollutant}_stopped")
    return columns


def _averaged(moments: pl.DataFrame, settings: Settings) -> tuple[pl.DataFrame, pl.DataFrame]:
    """The hours that count, and the same hours as their minutes add up.

    Each row weighs as long as it stands for.
    """
    second = col("second")
    until = pl.min_horizontal(second.shift(-1), second - second % _HOUR + _HOUR)
    moments = moments.sort("second").with_columns(
        slot=second // _HOUR, weight=pl.min_horizontal("minutes", (until - second) / 60)
    )
    pollutants = [
        name
        for name in AIR_POLLUTANTS
        if any(each.name in moments.columns for each in readings(name))
    ]
    moments = _with_states(_cleaned(moments, pollutants), pollutants, settings)
    hours = _as_rates(moments, pollutants).group_by("slot")

    # The meter may have failed, or the plant stood still while the analysers held their values.
    lacking = (60 * _minutes(col("runs") & col("lacks_flow")) / _minutes(col("runs"))).round()
    said = pl.format(_WITHOUT_FLOW, col("lacking").cast(pl.Int64, strict=False))
    note = pl.when(col("lacking").is_between(1, 59)).then(said).otherwise(pl.lit(NOTE))
    place = col("file", "row").first()
    counted = hours.agg(place, **_means(moments, pollutants, by_minute=False), lacking=lacking)
    added_up = hours.agg(place, **_means(moments, pollutants, by_minute=True))
    return counted.with_columns(note=note).drop("lacking"), added_up.with_columns(note=pl.lit(NOTE))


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
