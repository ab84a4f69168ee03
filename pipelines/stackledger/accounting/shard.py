"""A year of monitor hours for some stacks: status, substitutes and totals.

A shard needs nothing from any other, and a worker holds one at a time.
"""

from dataclasses import dataclass
from datetime import datetime
from functools import cached_property
from typing import Any

import numpy as np
import polars as pl
from polars import col

from stackledger import reference
from stackledger.ingest import marks, minutes, parts
from stackledger.methods import gap_fill, hour_findings, hour_flow, hour_status, limits
from stackledger.methods.figures import KG_PER_T
from stackledger.methods.hour_status import INVALID, STOPPED, Counts, Flags, Floats, Hours, Readings
from stackledger.schema import tables
from stackledger.schema.inputs import AIR_POLLUTANTS, MOLAR_MASS, STACK_KEY, hours_in, readings
from stackledger.settings import Settings
from stackledger.warehouse import hourly
from stackledger.warehouse.cache import Cache

# What a shard is told of each stack.
_SERVICE = ("in_service_from", "in_service_to")
_FOR_FLOW = ("operating_hours", "duct_area_m2", "ambient_pressure_kpa", "air_nm3", "rest_nm3")
FACTS = (*STACK_KEY, *_SERVICE, "reference_o2_pct", *_FOR_FLOW)
STACK_POLLUTANTS = pl.Schema({**tables.CEMS_STACK_YEARS.schema, "reading_hours": pl.Int64()})
TABLES = ("stack_pollutants", "cems_stack_months", "rejects", "row_outcomes")
_STATUS = pl.Enum(["valid", "stopped", "substituted", "unfilled"])
# An invalid hour that was filled keeps its code, which here reads as substituted.
_UNFILLED = 3
_NOTES = (*minutes.NOTES, "no row", "no row; taken as stopped", "outside the service dates")
_FLOWS = ("", "flow computed from velocity", "flow computed from fuel")


@dataclass(frozen=True)
class Shard:
    """`stretches` are where its stacks' rows are. `columns` are all that the year's files have."""

    key: str
    year: int
    stacks: pl.DataFrame
    stretches: pl.DataFrame
    columns: tuple[str, ...]
    settings: Settings
    cache: Cache

    @property
    def kind(self) -> str:
        return f"hours-{self.year}"


def mg_m3_per_ppm(pollutant: str, settings: Settings) -> float | None:
    molar_mass = MOLAR_MASS.get(pollutant)
    return molar_mass and molar_mass / settings.country_rules["molar_volume_l_mol"]


def account(shard: Shard) -> None:
    rows = parts.read(shard.cache.path / "rows", shard.stretches)
    merged = minutes.hours_of(rows, shard.year, shard.settings)
    year = _Year(shard, merged.hours)
    pollutants = [
        name
        for name in AIR_POLLUTANTS
        if any(each.name in shard.columns for each in readings(name))
    ]
    results = [year.account(pollutant) for pollutant in pollutants]
    found = {
        "stack_pollutants": pl.concat(
            [STACK_POLLUTANTS.to_frame(), *(each[0] for each in results)]
        ),
        "cems_stack_months": pl.concat(
            [tables.CEMS_STACK_MONTHS.empty(), *(each[1] for each in results)]
        ),
        "rejects": _placed(merged.conflicts, rows, shard),
        "row_outcomes": merged.outcomes,
    }
    with shard.cache.building(shard.kind, shard.key) as folder:
        hourly.write(
            year.finished(),
            tables.cems_hours(pollutants, shard.columns),
            folder / "cems_hours.parquet",
        )
        for name in TABLES:
            found[name].write_parquet(folder / f"{name}.parquet")


def _placed(conflicts: pl.DataFrame, rows: pl.DataFrame, shard: Shard) -> pl.DataFrame:
    """With their enterprise, so that a run for other provinces can keep them."""
    if conflicts.is_empty():
        return conflicts
    owners = rows.filter(col("row").is_in(conflicts["row"].cast(pl.UInt32).implode())).select(
        col("file").cast(pl.String),
        col("row").cast(pl.Int64),
        enterprise_id=pl.lit(shard.stacks["enterprise_id"]).gather(col("stack")),
    )
    owned = conflicts.update(owners.unique(["file", "row"]), on=["file", "row"])
    return owned.with_columns(year=pl.lit(shard.year, pl.Int64))


class _Year:
    """`frame` is every hour of every stack, in order, with its row's values where it has one."""

    def __init__(self, shard: Shard, rows: pl.DataFrame) -> None:
        self.shard, self.stacks, self.settings = shard, shard.stacks, shard.settings
        self.times = pl.datetime_range(
            datetime(shard.year, 1, 1), datetime(shard.year, 12, 31, 23), "1h", eager=True
        )
        self.shape = (self.stacks.height, hours_in(shard.year))
        self.months = np.flatnonzero(np.diff(self.times.dt.month().to_numpy(), prepend=0))

        row_of_slot = np.full(self.shape[0] * self.shape[1], -1, np.int32)
        row_of_slot[rows["slot"].to_numpy()] = np.arange(rows.height, dtype=np.int32)
        self.absent: Flags = (row_of_slot < 0).reshape(self.shape)
        places = pl.Series(row_of_slot.view(np.uint32))
        if self.absent.any():
            places = places.set(pl.Series(self.absent.ravel()), None)
        self.frame = rows.drop("slot").select(pl.all().gather(places))

        self.out_of_service = self._out_of_service()
        self.marks = self._marks("flag") | self.out_of_service.view(np.uint8)
        self.operating_hours = self.stacks["operating_hours"].to_numpy()
        may_be_stops = self.absent & ~self.out_of_service & ~np.isnan(self.operating_hours)[:, None]
        self.absence_order = hour_status.absence_order(may_be_stops)
        self.assumed: list[Counts] = []
        self.flow_from = self._compute_flow()

    def _out_of_service(self) -> Flags:
        day = self.times.dt.date().to_numpy()
        first, last = (self.stacks[name].to_numpy()[:, None] for name in _SERVICE)
        if np.isnat(first).all() and np.isnat(last).all():
            return np.zeros(self.shape, np.bool_)
        outside: Flags = (day < first) | (day > last)
        return outside

    def _marks(self, name: str) -> hour_status.States:
        if name not in self.frame.columns:
            return np.zeros(self.shape, np.uint8)
        meanings = marks.meaning(self.frame[name], self.settings)
        return meanings.to_physical().fill_null(0).to_numpy().reshape(self.shape)

    @cached_property
    def _stack(self) -> pl.Series:
        return pl.Series(np.repeat(np.arange(self.shape[0], dtype=np.uint32), self.shape[1]))

    def _with_facts(self, *names: str) -> pl.DataFrame:
        """For the formulas that few files need, as Polars expressions."""
        padded = tables.cems_hours(AIR_POLLUTANTS).pad(self.frame)
        return padded.with_columns(self.stacks.select(names)[self._stack], stack=self._stack)

    def _compute_flow(self) -> hour_status.States | None:
        """For each hour, its place in _FLOWS."""
        if "velocity_m_s" not in self.frame.columns and not self.stacks["air_nm3"].count():
            return None
        hours = self._with_facts(*_FOR_FLOW).with_columns(
            running=pl.Series(self.marks.ravel() & STOPPED == 0),
            absent=pl.Series(self.absent.ravel()),
        )
        standard_temp_k = self.settings.country_rules["standard_temp_k"]
        hours = hour_flow.with_flow(hours, reference.table("monitors/ranges"), standard_temp_k)
        self.frame = self.frame.with_columns(hours["flow_nm3_h"])
        return hours["flow_from"].to_numpy().astype(np.uint8).reshape(self.shape)

    def _values(self, name: str) -> Floats | None:
        if name not in self.frame.columns or not self.frame[name].count():
            return None
        return self.frame[name].to_numpy().reshape(self.shape)

    @cached_property
    def _flow(self) -> Floats:
        flow = self._values("flow_nm3_h")
        return np.full(self.shape, np.nan) if flow is None else flow

    def _readings(self, pollutant: str) -> tuple[Readings, Flags | None]:
        """And the hours whose concentration is a corrected one, undone."""
        mg_m3, undone = self._values(f"{pollutant}_mg_m3"), None
        if (ppm := self._values(f"{pollutant}_ppm")) is not None:
            converted = ppm * (mg_m3_per_ppm(pollutant, self.settings) or np.nan)
            mg_m3 = converted if mg_m3 is None else np.where(np.isnan(mg_m3), converted, mg_m3)
        if self._values(corrected := f"{pollutant}_corrected_mg_m3") is not None:
            measured = self._with_facts("reference_o2_pct").select(
                limits.uncorrected(col(corrected))
            )
            derived = measured.to_series().to_numpy().reshape(self.shape)
            undone = np.ones(self.shape, np.bool_) if mg_m3 is None else np.isnan(mg_m3)
            mg_m3 = derived if mg_m3 is None else np.where(undone, derived, mg_m3)
        return Readings(mg_m3, self._flow, self._values(f"{pollutant}_kg")), undone

    def account(self, pollutant: str) -> tuple[pl.DataFrame, pl.DataFrame]:
        """Add the pollutant's columns to `frame`. Returns its totals by year and by month."""
        read, undone = self._readings(pollutant)
        kg = read.mass_kg()
        state = hour_status.states(kg, self.marks, self._marks(f"{pollutant}_flag"))
        assumed = hour_status.assumed_stopped(state, self.absence_order, self.operating_hours)
        state.ravel()[assumed] = STOPPED
        self.assumed.append(assumed)
        hours = Hours(kg, state)

        rule = reference.table("monitors/gap_fill").filter(rule=self.settings.effective("gap_fill"))
        tiers = [gap_fill.Tier(*tier) for tier in rule.select(gap_fill.Tier._fields).rows()]
        quarters = self.months[::3]
        filled = gap_fill.substitutes(
            hours, tiers, quarters if tiers[0].period == "quarter" else quarters[:1]
        )
        invalid, is_unfilled = hours.slots(INVALID), np.isnan(filled)
        thresholds = dict(reference.table("monitors/findings").select("threshold", "limit").rows())
        yearly: dict[str, Any] = hour_findings.findings(
            hours, read, hour_findings.Thresholds(**thresholds)
        )
        yearly |= self._derived_hours(hours, read, undone) | {
            "lowest_capture_pct": np.fmin.reduce(gap_fill.capture_pct(hours, quarters), axis=1),
            "assumed_stopped_hours": hours.count(assumed),
            "reading_hours": self._unused_readings(pollutant, hours, read),
        }
        monthly = self._by_month(
            hours, invalid[~is_unfilled], filled[~is_unfilled], invalid[is_unfilled]
        )
        yearly |= {name: values.sum(axis=1) for name, values in monthly.items()}

        status = state.copy().ravel()
        status[invalid[is_unfilled]] = _UNFILLED
        kg.ravel()[hours.other_slots] = 0
        kg.ravel()[invalid] = filled
        monitored = yearly["valid_hours"] > 0
        added = pl.DataFrame(
            {
                f"{pollutant}_status": pl.Series(status).cat.to(_STATUS),
                f"{pollutant}_emitted_kg": pl.Series(
                    kg.ravel(), nan_to_null=bool(is_unfilled.any())
                ),
            }
        )
        if not monitored.all():
            added = added.select(
                pl.when(pl.Series(np.repeat(monitored, self.shape[1]))).then(pl.all()).name.keep()
            )
        self.frame = self.frame.hstack(added)

        keys = self.stacks.select(*STACK_KEY, year=self.shard.year, pollutant=pl.lit(pollutant))
        of_year = keys.hstack(pl.DataFrame(yearly, nan_to_null=True))
        of_year = of_year.with_columns(gap_fill=pl.lit(self.settings.effective("gap_fill")))
        of_months = keys[np.repeat(np.arange(self.shape[0]), 12)].with_columns(
            month=np.tile(np.arange(1, 13), self.shape[0]),
            **{name: values.ravel() for name, values in monthly.items()},
        )
        months = tables.CEMS_STACK_MONTHS
        return (
            of_year.select(STACK_POLLUTANTS.names()).cast(STACK_POLLUTANTS),
            of_months.filter(np.repeat(monitored, 12)).select(months.names).cast(months.schema),
        )

    def _by_month(
        self, hours: Hours, substituted: Counts, filled: Floats, unfilled: Counts
    ) -> dict[str, Any]:
        others = {"stopped": hours.slots(STOPPED), "substituted": substituted, "unfilled": unfilled}
        counts = {
            f"{name}_hours": hours.count(slots, self.months) for name, slots in others.items()
        }
        valid: Counts = np.diff(self.months, append=self.shape[1]) - np.sum(
            list(counts.values()), axis=0
        )

        def tonnes(kg: Floats, of_each_month: Counts) -> Floats:
            edges = np.append(0, of_each_month.cumsum())
            return hour_status.sums(kg, edges).reshape(-1, 12) / KG_PER_T

        return counts | {
            "valid_hours": valid,
            "measured_t": tonnes(hours.history, valid),
            "substituted_t": tonnes(filled, counts["substituted_hours"]),
        }

    def _derived_hours(
        self, hours: Hours, read: Readings, undone: Flags | None
    ) -> dict[str, Counts]:
        def of_computed_masses(where: Flags | None) -> Counts:
            if where is None:
                return np.zeros(self.shape[0], np.int64)
            computed = True if read.reported_kg is None else np.isnan(read.reported_kg)
            return hours.count(np.flatnonzero(where & hours.is_valid & computed))

        flow_from = self.flow_from
        return {
            "velocity_flow_hours": of_computed_masses(
                None if flow_from is None else flow_from == 1
            ),
            "fuel_flow_hours": of_computed_masses(None if flow_from is None else flow_from == 2),
            "uncorrected_hours": of_computed_masses(undone),
        }

    def _unused_readings(self, pollutant: str, hours: Hours, read: Readings) -> Counts:
        """Hours that are not valid although they have a reading."""
        slots = hours.other_slots
        given = (read.mg_m3, read.reported_kg, self._values(f"{pollutant}_corrected_mg_m3"))
        has_one = np.zeros(len(slots), np.bool_)
        for values in given:
            has_one |= False if values is None else values.ravel()[slots] > 0
        return hours.count(slots[has_one])

    def finished(self) -> pl.DataFrame:
        note = np.zeros(self.absent.size, np.uint8)
        if "note" in self.frame.columns:
            note += self.frame["note"].to_physical().fill_null(0).to_numpy()
        note[self.absent.ravel()] = _NOTES.index("no row")
        for assumed in self.assumed:
            note[assumed] = _NOTES.index("no row; taken as stopped")
        note[self.out_of_service.ravel()] = _NOTES.index("outside the service dates")
        if self.flow_from is not None:
            note += self.flow_from.ravel() * np.uint8(len(_NOTES))
        words = pl.Enum(
            ["; ".join(filter(None, (each, flow))) for flow in _FLOWS for each in _NOTES]
        )

        def of_each_hour(name: str) -> pl.Series:
            names = self.stacks[name]
            return names.cast(pl.Enum(names.unique(maintain_order=True))).gather(self._stack)

        return self.frame.with_columns(
            *map(of_each_hour, STACK_KEY),
            year=self.shard.year,
            time=pl.Series(np.tile(self.times.to_numpy(), self.shape[0])),
            note=pl.when(pl.Series(note > 0)).then(pl.Series(note).cat.to(words)),
        )
