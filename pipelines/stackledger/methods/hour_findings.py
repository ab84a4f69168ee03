"""Monitor hours that look wrong. They are counted and reported, never changed."""

from typing import NamedTuple

import polars as pl
from polars import col

from stackledger.methods.hour_status import computed_kg


class Thresholds(NamedTuple):
    """See coefficients/monitors/findings.csv."""

    spike_factor: float
    flat_hours: float
    mass_mismatch_share: float
    mass_mismatch_kg: float
    running_share: float


def findings(hours: pl.DataFrame, limits: Thresholds) -> pl.DataFrame:
    """For each stack with a valid hour, how many of its hours are suspect in each way."""
    used = hours.select("stack", "state", "kg", "mg_m3", "reported_kg", "flow_nm3_h")
    valid = used.filter(col("state") == "valid")
    means = valid.group_by("stack").agg(
        mean_kg=col("kg").mean(), mean_flow=col("flow_nm3_h").mean()
    )
    of_valid = (
        valid.with_columns(
            mean_kg=col("stack").replace_strict(means["stack"], means["mean_kg"]),
            continues=(col("stack") == col("stack").shift()).fill_null(False),
        )
        .select(
            "stack",
            spike_hours=_spike(limits),
            flat_hours=_flat(limits),
            mismatch_hours=_mismatch(limits),
        )
        .group_by("stack")
        .sum()
    )
    of_stopped = (
        used.filter(col("state") == "stopped")
        .join(means, on="stack")
        .group_by("stack")
        .agg(stopped_running_hours=_running(limits).sum())
    )
    return of_valid.join(of_stopped, on="stack", how="left").fill_null(0)


def _spike(limits: Thresholds) -> pl.Expr:
    before = pl.when("continues").then(col("kg").shift())
    after = pl.when(col("continues").shift(-1)).then(col("kg").shift(-1))
    return col("kg") > limits.spike_factor * pl.max_horizontal(before, after, "mean_kg")


def _flat(limits: Thresholds) -> pl.Expr:
    reading = col("mg_m3").fill_null(col("kg"))
    run = (~(col("continues") & (reading == reading.shift()))).cum_sum()
    length = run.rle().struct["len"].gather(run - 1)
    return (length >= limits.flat_hours) & (reading > 0)


def _mismatch(limits: Thresholds) -> pl.Expr:
    reported, computed = col("reported_kg"), computed_kg()
    allowed = limits.mass_mismatch_share * pl.max_horizontal(reported, computed)
    return (reported - computed).abs() > allowed.clip(lower_bound=limits.mass_mismatch_kg)


def _running(limits: Thresholds) -> pl.Expr:
    by_flow = col("flow_nm3_h") > limits.running_share * col("mean_flow")
    return by_flow | (col("reported_kg") > limits.running_share * col("mean_kg"))
